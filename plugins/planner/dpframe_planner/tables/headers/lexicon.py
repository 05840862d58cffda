# ruff: noqa: RUF001
"""The concepts that headers and cells are made of, each with its words in many languages.

A word may stand for several concepts. Plurals and compounds are worked out, and words that may be written apart, such
as ``pick up``, are listed joined.
"""

from dpframe_planner.tables.headers.words import DEPOT, WAREHOUSE

EQUIPMENT = "cold frozen lift crane hazmat ambient equipment"
"""The concepts of what a stop may need of its vehicle."""

CONCEPTS = {
    # Grammar
    "filler": "incl excl special of the for in at on is a an per par por pro para je de del du des la le les l d el "
    "los las da do dos das di della dei der die im am en em van het na w au aux al s n в sur op bij zum zur beim y et "
    "und and ai nel sul ao os as um o ten mais más plus za dla voor te zu than om i",
    "not": "not non excluded exclude forbidden banned blocked avoid except nicht kein gesperrt ausgeschlossen interdit "
    "exclu excluido prohibido proibido escluso vietato uitgesloten niet closed blackout unavailable geschlossen sperr "
    "fermé cerrado fechado chiuso gesloten without ohne sans sin sem senza zonder pas não nie prohibited disallowed "
    "incompatible blacklist blacklisted barred refused refuses nogo never ban cannot unsuitable verbot verboten "
    "hausverbot geen verboden vetado bloqueado bloqueados zakaz",
    "need": "need needed require required requirement requested must benötigt erforderlich anforderung requis requise "
    "besoin nécessaire exigence requiere requerido requerida requisito necesita necesario requer exige richiede "
    "richiesto richiesta vereist vereiste nodig wymagany wymagane req reqd needs nötig pflicht obligatoire obligatorio "
    "precisa necessita necessário necessario wymaga souhaité souhaitée solicitada solicitado gewenst gewenste "
    "gewünscht desired",
    "has": "has have with equipped can capable hat mit avec con tiene com tem heeft met",
    "max": "max maximum maximal maximale maximaal máx máximo máxima massimo massima limit límite höchst maks "
    "maksymalna maksymalny макс 最大 máxim mx",
    "restriction": "restriction restricted constraint rule limitation minimum height width dimension einschränkung "
    "beschränkung höhe contrainte hauteur largeur restricción altura ancho restrição vincolo altezza beperking hoogte "
    "access zugang zufahrt accès acceso acesso accesso toegang penalty prize profit reward strafe over under less "
    "short call",
    "total": "ordered total totale totaal gesamt overall sum net netto neto full voll plein lleno",
    "gross": "gross brutto brut bruto lordo grs",
    "average": "average avg mean typical est estimated expected planned default durchschnitt mittlere geplant moyen "
    "moyenne estimé estimée prévu prévue promedio medio media estimado estimada previsto stimato gemiddelde średnia "
    "moy gem prom méd médio média gemiddeld nominal standard std",
    "first": "1 first 1st primary main",
    "second": "2 second 2nd alternative secondary",
    "third": "3 4 5 6",
    "former": "preferred preference favourite favorite previous prior former usual suggested actual bevorzugt wunsch "
    "letzter préféré preferido preferito voorkeur real original old",
    # Things
    "id": "id no n° nr num number nro ref reference key code identifier uuid nummer kennung referenz numéro número "
    "identifiant identificador código cod codice referencia riferimento kenmerk referentie numer kod номер код 编号 "
    "番号 번호 º guid pk folio clave sigla identyfikator",
    "name": "name alias label title nom nombre nome naam navn namn nimi nazwa název bezeichnung libellé razónsocial "
    "razãosocial ragionesociale raisonsociale denominazione название наименование имя назва 名称 名稱 名前 名 이름 "
    "명칭 nm denominación intitulé",
    "order": "bl bon albarán remito pakbon ddt lieferschein order so job task shipment consignment booking ticket "
    "workorder salesorder request package parcel auftrag aufträge bestellung bestell sendung commande cde expédition "
    "pedido orden envío encomenda ordem ordine ordini spedizione bestelling opdracht zending zamówienie zamówienia "
    "zlecenie zlecenia заказ заказа 订单 注文 주문 wo ord intervention mission dossier beleg guía remesa remessa "
    "commessa werkbon klus connote bestel ot pkg paket colis paquete pacote pacco pakket werkorder fulfillment "
    "fulfilment",
    "purchase": "order auftrag bestell bestellung commande pedido encomenda ordine bestelling zamówienia заказа",
    "stop": "stop node point visit waypoint stopp halt punkt besuch arrêt visite étape parada punto visita nodo ponto "
    "fermata fermate tappa tappe punt bezoek przystanek точка pt pto vertex halte haltestelle stelle abladestelle "
    "paragem",
    "customer": "sales customer cust client recipient receiver consignee company business account store shop outlet "
    "patient kunde empfänger firma filiale destinataire société magasin cliente clienti destinatario empresa tienda "
    "loja azienda klant ontvanger bedrijf klient klienta odbiorca kund клиент 客户 顧客 고객 cli clt kd debtor debitor "
    "debiteur buyer payer shipper sender merchant retailer resident member school hospital facility auftraggeber "
    "opdrachtgever afnemer donneur tiers enseigne établissement comercio negocio establecimiento estabelecimento "
    "comprador farmacia kontrahent sklep nabywca acct soldto party venta bénéficiaire pharmacie warenempfänger "
    "baustelle chantier obra objekt sucursal fiscal comercial donneurdordre",
    "place": "location loc place site position standort ort lieu emplacement ubicación lugar local localização luogo "
    "posizione locatie plaats lokalizacja miejsce sitio situ vorort miejscu dock gate rampe quai muelle doca centro "
    "centre center zentrum obj",
    "depot": f"{DEPOT} {WAREHOUSE} base home garage yard origin branch plant terminal niederlassung "
    "standplatz agence origen origem sede cd cedis standplaats vestiging baza dep dépot deposito filial "
    "centrodistribución centrodedistribución centrodedistribuição garaje garagem cochera rimessa stalling thuis "
    "thuisbasis cedi",
    "delivery": "delivery deliveries deliver dropoff drop dropping ship shipping unload linehaul lieferung liefer "
    "anlieferung auslieferung zustellung zustell ausliefern livraison livrer entrega entregar reparto consegna "
    "consegne levering lever aflever aflevering bezorging bezorg dostawa dostawy доставка доставки 配送 配達 배송 dlv "
    "deliv dely liv leveren afleveren bezorgen liefern lieferschein entregas consegnare rozładunek entladen drops "
    "dropoffs anliefer versand verzend verzending out salientes",
    "destination": "destination dest ziel destino destinazione bestemming",
    "pickup": "pickup pu collect collection backhaul return empties abholung abhol abholen retoure rücknahme "
    "leergut ramassage ramasse enlèvement collecte retour recogida recolección retiro devolución coleta recolha "
    "devolução ritiro reso resi ophalen ophaal afhalen odbiór zwrot забор 取货 集荷 pick pickups reprendre reprise "
    "enlever collecter vides recoger retirar vacíos retornables coletar vazios ritirare vuoti leer ophaling emballage "
    "retouren afhaling inzameling odbioru zwroty optehalen halen consignes",
    "vehicle": "vehicle veh van truck lorry car fleet resource fahrzeug kfz lkw wagen véhicule camion vehículo "
    "furgoneta veículo viatura caminhão veicolo automezzo mezzo furgone voertuig pojazd pojazdu автомобиль 车辆 車輛 "
    "車両 차량 auto bus bike tractor trailer tanker transporter sprinter fzg fourgon fourgonnette camionnette vh "
    "furgón camioneta unidad moto carro carrinha frota flota flotte flotta vrachtwagen bestelwagen busje samochód "
    "samochodu moyendetransport transportmittel vervoermiddel vélo fiets bici parc",
    "vehicles": "vehicles vans trucks fahrzeuge véhicules camions vehículos camiones veículos veicoli mezzi voertuigen "
    "pojazdów",
    "driver": "driver courier rider technician engineer worker employee agent crew team fahrer techniker mitarbeiter "
    "chauffeur conducteur livreur technicien conductor chofer repartidor técnico motorista entregador autista "
    "conducente tecnico bestuurder bezorger monteur kierowca kierowcy водитель 司机 運転手 operator tech staff person "
    "disponent tournier operador operario conduttore corriere kurier koerier medewerker condutor stammfahrer",
    "plate": "plate registration reg licenseplate licenceplate numberplate kennzeichen immatriculation immat matrícula "
    "placa patente targa kenteken rejestracja rego rej amtl",
    "route": "route tour run round tournée ruta rota giro percorso rit trasa маршрут ronde",
    "assigned": "assigned assign assignee assignment allocated allowed permitted dedicated locked pinned only "
    "zugewiesen zugeordnet erlaubt stamm affecté attribué autorisé asignado asignada permitido atribuído assegnato "
    "toegewezen vaste przypisany attitré covered handled served serviced executed forced mandatory own regular fixed",
    "keeper": "owner manager responsible responsable responsável verantwortlich zuständig rep salesrep",
    "zone": "zone territory territories area sector cluster gebiet bezirk secteur territoire zona territorio setor "
    "settore gebied rayon strefa rejon obszar зона zones gebiete tourgebiet strefy regio",
    "type": "type kind role typ art rolle tipo tipologia nature soort rodzaj тип 类型 類型 種別 種類 区分 유형 구분 "
    "tipus mode method terms modo metodo modus wijze methode",
    "action": "activity action operation direction movement vorgang aktion richtung opération sens operación operação "
    "operazione actie activiteit",
    "category": "category categories class segment group tier channel kategorie klasse gruppe catégorie categoría "
    "segmento grupo canal gruppo groep категория",
    "status": "status state stage zustand statut état estado estatus situación situação stato toestand stan статус "
    "状态 stat fase phase etat",
    "active": "active enabled include included inservice operational aktiv einsatzbereit actif activo ativo attivo "
    "actief inzetbaar aktywny today heute aujourdhui hoy vandaag enservice operativo operacional present presente "
    "anwesend aanwezig obecny",
    "inactive": "inactive disabled cancelled canceled deleted delivered completed done skip onhold storniert erledigt "
    "geliefert annulé annulée livré cancelado entregado entregue annullato consegnato geannuleerd afgeleverd "
    "cancellation cancel fulfilled stornierung storno annulation cancelación anulación cancelamento annulering",
    "available": "available availability avail verfügbar verfügbarkeit disponible disponibilité disponibilidad "
    "disponível disponibile disponibili beschikbaar dostępny dispo disp free",
    "skill": "skill capability capabilities qualification certification competence feature equipment fähigkeit "
    "qualifikation ausstattung merkmal compétence équipement habilidad competencia equipamiento equipo equipamento "
    "competenza competenze attrezzatura dotazione dotazioni vaardigheid vaardigheden uitrusting umiejętności "
    "wyposażenie abilities ability kenntnisse especialidad especialidade uprawnienia trade gewerk",
    "tag": "tags",
    "compass": "east north south west",
    "priority": "urgent urgente dringend spoed priority priorities prio importance urgency priorität dringlichkeit "
    "priorité urgence prioridad urgencia prioridade priorità prioriteit priorytet приоритет 优先级 優先度 pri priorit",
    "level": "level score stufe niveau nivel livello",
    "rank": "rank ranking rang rango",
    "sequence": "last sequence seq predecessor successor precedence linked reihenfolge ordre séquence secuencia "
    "sequenza volgorde kolejność",
    # Places
    "latitude": "latitude lat latitud latitudine breite breitengrad breedte breedtegraad szerokość enlem широта 纬度 "
    "緯度 위도 szer",
    "longitude": "longitude lon long lng longitud longitudine länge längengrad lengte lengtegraad długość boylam "
    "долгота довгота 经度 經度 経度 경도 dł",
    "x": "x easting rechtswert",
    "y": "y northing hochwert",
    "gps": "gps geo geocode geocoded geolocation geographic wgs wgs84 84 decimal geograficzna geográfica geogr",
    "coordinate": "coordinate coord coords pos geometry geom wkt utm koordinate coordonnée coordenada coordinata "
    "coördinaat coördinaten współrzędne координаты 坐标 座標 좌표 koord",
    # Loads
    "demand": "demand quantity quantities qty load amount size cargo freight bedarf menge nachfrage ladung demande "
    "quantité qté charge chargement demanda cantidad carga quantidade qtd qtde quantità qta domanda carico vraag "
    "hoeveelheid lading ilość popyt množství miktar talep количество колво спрос потребность груз кількість 需求 "
    "需求量 数量 數量 需要 需要量 수요 수요량 수량 dem qte cant ctd quant anz aant zapotrzebowanie sztuk",
    "mass": "weight gewicht poids peso waga masa vikt vægt vekt paino hmotnost ağırlık вес масса вага "
    "重量 重さ 무게 중량 wt wgt mass masse massa gew wgh kilos tonnage tonelaje wagi pds",
    "unit": "unit uom einheit einh unité unidad unidade unità eenheid jednostka",
    "volume": "volume vol cube volumen volym objętość objem hacim объем 体积 體積 容積 부피 "
    "cubage cubagem inhoud cubic cubicaje cubatura objętości",
    "count": "count no nr n° number num quantity qty howmany anzahl anz stück nombre nb quantité cantidad número "
    "quantidade qtd quantità aantal liczba ilość cnt nbr nbre aant qte qté cant qtde ile",
    "capacity": "capacity capacities cap payload space kapazität kapa nutzlast zuladung laderaum lade "
    "capacité chargeutile utile capacidad cargaútil capacidade capacità portata capaciteit laadvermogen laad "
    "laadruimte ładowność pojemność kapacita kapacitet kapasite вместимость грузоподъемность 容量 载重 载重量 積載量 "
    "용량 적재량 capa kap capac positions plätze plaatsen posiciones posti carrying pojemnosc ladekapazität miejsca "
    "miejsc cu",
    # Times
    "time": "time t hour zeit uhrzeit uhr heure horaire temps hora horario tiempo tempo ora orario tijd uur czas "
    "godzina godziny время времени временное 时间 時間 時刻 시간 h hr times heures horaires horas horarios tijden "
    "zeiten orari godz uren stunden hrs tps hor",
    "window": "between window tw slot timeframe interval appointment fenster termin créneau plage fenêtre ventana "
    "franja janela fascia finestra oraria horaria venster tijdvak okno czasowe okna окно окна интервал 窗 窗口 枠 帯 "
    "시간대 appt rdv rendezvous cita agendamento appuntamento afspraak zf tf przedział awizacja awizacji okienko "
    "wunschtermin tussen entre zwischen tra",
    "from": "from start starting begin after departure depart leave von ab beginn anfang abfahrt début départ àpartir "
    "desde inicio inicial comienzo salida saída partida dalle inizio partenza vanaf vertrek od początek från fra от "
    "начало 开始 開始 시작 starts begins startzeit deb ini empieza comienza entrada prise aanvang rozpoczęcia onduty "
    "clockin après nach después depois após dopo iniciar commencer empezar beginnen starten current actuel "
    "aktuell atual huidige",
    "until": "to until till end ending finish by before bis ende fin jusquà avant hasta final fim até término alle "
    "fine entro tot eind einde koniec до конец окончание 结束 結束 終了 종료 ends tm antes ate alas termina feierabend "
    "schluss offduty clockout zakończenia termino voor vor prima przed naar",
    "before": "before vor avant antes prima voor przed",
    "after": "after nach après después depois após dopo na po",
    "early": "earliest early ready notbefore frühestens früheste frühester auplustôt temprano temprana vroegste 最早 "
    "cedo presto najwcześniej maiscedo noearlierthan earlier nichtvor",
    "late": "latest late due deadline notafter spätestens späteste spätester auplustard tardía límite uiterlijk "
    "laatste 最晚 tenlaatste cutoff promised tardío tardi prazo scadenza maistarde mástarde plustard nolaterthan later "
    "nichtnach",
    "open": "open opening öffnet öffnung ouverture apertura abre abertura openings otwarcie otwarcia открытие 营业 "
    "営業 ouvert opens geöffnet abierto aberto aperto geopend ouv",
    "close": "close closing schließt schließung fermeture cierre cierra fechamento fecho chiusura sluiting sluitings "
    "zamknięcie zamknięcia закрытие closes fermet sluit ferm",
    "arrival": "complete arrival arrive receiving ankunft annahme arrivée réception llegada recepción chegada "
    "recebimento arrivo aankomst 到达 accept warenannahme recibe recepcion recebe reçoit ontvangst",
    "service": "service svc dwell unloading unload handling onsite stay stand entlade ablade verweil aufenthalt "
    "déchargement intervention servicio descarga atención serviço atendimento servizio scarico sosta los lossen "
    "obsługi rozładunku обслуживания обслуживание разгрузка разгрузки 服务 服務 作業 サービス 서비스 작업 serv offload "
    "descargue descarregamento abladen entladen entladung manipulation montage installation behandeling obsługa postój "
    "postoju leerung dépotage handeling afhandeling laadlos vidage vaciado lediging processing manutention behandel "
    "einsatz standz dech",
    "loading": "loading lade belade beladung chargement carga carregamento carico laad laden załadunku load beladen",
    "duration": "duration dur dauer durée duración duração durata duur 时长",
    "date": "date datum fecha data дата 日期 日付 날짜",
    "day": "day daily weekday tag tages wochentag jour journée journalier día diario diaria giorno giornaliero dag "
    "dzień день 曜日 요일",
    "shift": "shift work working duty schicht arbeit dienst einsatz travail poste turno jornada trabajo laboral "
    "trabalho expediente lavoro werk zmiana zmiany pracy смена schichten rooster amplitude praca prac oncall",
    "break": "break lunch rest meal pause mittag mittagspause repos déjeuner descanso almuerzo comida pausa intervalo "
    "almoço pranzo pauze przerwa przerwy",
    # Vehicles
    "distance": "distance dist mileage strecke entfernung distanz kilométrage distancia recorrido distanza afstand "
    "dystans kilométrique",
    "length": "length länge longueur",
    "range": "range reichweite autonomie autonomía actieradius zasięg",
    "trip": "trip fahrt fahrten voyage rotation viaje viagem viagens viaggio viaggi ritten kurs",
    "cost": "cost rate wage pay kosten satz lohn coût tarif taux costo coste tarifa custo costi tarief koszt stawka "
    "costs price charge fee preis prix precio preço prezzo prijs koszty uurloon vlr valor forfait pauschale labor "
    "labour",
    "currency": "eur euro usd gbp chf pln brl mxn zł sek nok dkk czk inr cad aud",
    "fixed": "fixed fix setup fest feste fixe fijo fijos fixo fisso vast vaste stały",
    "variable": "variable running operating transport travel variabel variável variabile var",
    "hourly": "hourly horaire horario orario hora heure ora godzinę perh",
    "speed": "speed velocity kmh kph mph geschwindigkeit vitesse velocidad velocidade velocità snelheid prędkość "
    "скорость 速度 속도 vit vel spd geschw kmph kmu",
    "factor": "factor multiplier faktor facteur fator fattore",
    "return": "zurück return back roundtrip rückkehr rückfahrt retour regreso retorno regresa ritorno rientro terug "
    "terugkeer powrót vuelve volver volta retorna revient zurückkehren wraca",
    "fuel": "fuel energy kraftstoff treibstoff carburant combustible combustível carburante brandstof paliwo",
    "cold": "cold cool cooling cooled chilled fridge refrigerated refrigeration reefer kühl kühlung gekühlt frigo "
    "frigorifique réfrigéré froid refrigerado refrigerada refrigeración refrigeração frío refrigerato koel koeling "
    "gekoeld chłodnia frigorífico frigorífica isotermo isotherme frais fresco koelwagen koelvers chłodzenie chłodniczy "
    "kühlware kühlkette coldchain cadenadefrío kühlaufbau kühlfahrzeug kühlpflichtig",
    "frozen": "frozen freezer tiefkühl tk surgelé congelado congelados surgelato surgelati diepvries mrożonki",
    "lift": "liftgate taillift lift hebebühne ladebordwand hayon plataforma sponda laadklep winda tailgate rampa "
    "elevador trampilla hubladebühne lbw",
    "crane": "crane kran grue grúa gru kraan",
    "hazmat": "hazmat hazardous dangerous adr gefahrgut peligroso perigoso pericoloso dangereux",
    "ambient": "ambient dry room trocken ungekühlt sec ambiant seco ambiente secco droog",
    "equipment": "temperature temp temperatur temperatura forklift wheelchair twoman",
    # What only describes
    "address": "gatecode accesscode digicode address addr street road house door floor apartment apt suite building "
    "city town village suburb locality county country province region district neighbourhood neighborhood borough "
    "postcode postal post zip adresse anschrift straße str haus etage plz postleitzahl stadt ortsteil land bundesland "
    "rue voie ville commune pays cp département quartier étage dirección domicilio calle piso ciudad localidad "
    "población municipio comuna colonia barrio provincia país distrito endereço morada rua logradouro complemento "
    "bairro cidade localidade cep uf indirizzo via civico città comune località regione paese nazione adres straat "
    "huis stad woonplaats ulica miasto miejscowość pocztowy адрес улица город 地址 住所 주소 pueblo gemeente gemeinde "
    "municipality parish township freguesia concelho gmina województwo powiat wijk buurt arrondissement departamento "
    "insee landmark locationaddress lieudit addr1 dir ward st prov dept mun bezirksname what3words pluscode "
    "stockwerk alcaldía toevoeging elevation altitude",
    "contact": "contact phone telephone tel mobile cell fax email mail whatsapp url website link firstname lastname "
    "surname salesrep kontakt telefon handy mobil ansprechpartner vorname nachname téléphone tél portable courriel "
    "prénom contacto teléfono móvil celular correo apellido contato telefone telemóvel contatto telefono cellulare "
    "referente cognome telefoon mobiel contactpersoon телефон 电话 電話 전화 owner manager attn pin gsm tlf tfno fone "
    "responsable responsável inhaber person billing sachbearbeiter interlocuteur vendedor vendeur verkäufer "
    "responsible verantwortlich zuständig",
    "note": "note comment remark description desc instruction info information detail memo message text bemerkung "
    "anmerkung hinweis notiz kommentar beschreibung commentaire remarque observation consigne nota comentario "
    "observación observaciones obs descripción instrucciones indicaciones observação observações descrição instruções "
    "commento descrizione istruzioni opmerking notitie omschrijving toelichting uwagi opis комментарий примечание 备注 "
    "備考 비고 subject reason summary details other misc extra objet motif betreff anliegen asunto motivo assunto "
    "oggetto onderwerp werkzaamheden bijzonderheden wskazówki safeplace instructie désignation tätigkeit kommission "
    "consignes opm bem rem cmt",
    "document": "invoice barcode tracking sku po waybill awb external ext erp crm vat ean vin timezone rechnung "
    "lieferschein beleg facture bl bon suivi siret factura albarán guía remito nif cif fatura notafiscal nf nfe cnpj "
    "cpf fattura ddt bolla factuur pakbon faktura nip doc document bol pro serial iban dni rut rfc ruc inv seguimiento",
    "goods": "item product goods article contents commodity artikel produkt ware inhalt produit marchandise producto "
    "artículo mercancía produto mercadoria prodotto articolo merce towar material waste matériau materiaal materiale "
    "sorte sortiment",
    "money": "price value revenue payment paid currency cash cod subtotal preis wert betrag umsatz zahlung nachnahme "
    "währung prix valeur montant paiement precio valor importe monto pago preço pagamento prezzo valore importo "
    "contrassegno prijs waarde bedrag betaling cena wartość kwota amt tax quote quoted cost fee fare billing billed "
    "balance mwst ust ht ttc tva iva btw coste costo custo frete flete totaalprijs mt vlr financial amountdue zahlart "
    "zahlweise betaalwijze rembours reembolso",
    "record": "created creation updated modified imported exported entered ordered placed timestamp source erstellt "
    "angelegt geändert erfasst créé création modifié creado creación actualizado criado criação creato creazione "
    "aangemaakt gewijzigd utworzono lastmodified lastupdated",
    "handling": "fragile signature pod proof photo notify notification sms colour color icon zerbrechlich unterschrift "
    "farbe couleur frágil cor colore breekbaar handtekening kleur kolor weather rating feedback language gender "
    "accuracy loyalty since avis",
    "make": "mpg make model brand manufacturer year age co2 emission consumption efficiency economy odometer marke "
    "modell hersteller baujahr verbrauch marque modèle année consommation marca modelo año consumo emisiones modello "
    "anno merk bouwjaar verbruik marka rok owner ownership lease leased insurance inspection mot tüv hu itv apk "
    "emissionclass chassis body aufbau carrosserie gvw gvwr gvm tare kerb curb ptac zgg leergewicht mma pbt dmc "
    "rendimiento rendimento tara zulgg zulässig mileage rating lastservice serviced purchased owned experience "
    "kilometerstand schadstoffklasse antrieb gabarit énergie energie motorisation",
    "row": "fid oid objectid row line index idx unnamed 0 zeile lfd ligne fila linha riga rij lp",
    # Cells
    "venue": "retail wholesale residential commercial private individual household office restaurant cafe bar hotel "
    "supermarket market grocery bakery kiosk pharmacy hospital clinic school b2b b2c standard normal regular privat "
    "gewerbe supermarkt apotheke schule particulier professionnel boutique supermarché pharmacie école "
    "particular residencial comercial restaurante supermercado farmacia escuela escola privato negozio ristorante "
    "supermercato winkel zakelijk horeca sklep house business company shop store consumer",
}
