"""Sets aside the orders and the vehicles that their status takes out of the day."""

import re
from collections.abc import Sequence
from typing import Literal

import attrs

from dpframe.io import SetAside
from dpframe_planner.tables.cells.column import Column, Doubts, flag, is_blank
from dpframe_planner.tables.cells.grid import Grid
from dpframe_planner.tables.headers.phrases import phrase
from dpframe_planner.tables.headers.words import BASES, key, vocabulary

_NO_STATUS = "address contact note document money goods handling make gps"
"""Under a header with one of these, ``open`` or ``closed`` is said of something else."""

WARNING = re.compile(
    r"(?i)\b(cancell?(ed|ad)|storn|annull?(é|at)|anul(ad|ow)|geannuleerd|do not deliver|nicht liefern|ne pas livrer"
    r"|no entregar|on hold|in (the )?(workshop|repair)|in der werkstatt|out of service|off sick)"
)
"""A free text that says that its row is out of the day."""
_IN = vocabulary(
    "paiementaccepté encoursdepréparation tendered allocated staged open new pending ready confirmed accepted approved "
    "released scheduled unscheduled planned unplanned assigned unassigned created booked packed picked received "
    "processing todo waiting tobedelivered notdelivered undelivered readyfordelivery readytoship readyfordispatch "
    "awaitingdelivery unfulfilled active enabled available free idle onduty inservice operational ok include "
    "paid bezahlt payé payée pagado pago pagato betaald opłacone inbearbeitung enpréparation préparée preparado "
    "separado faturado inbehandeling besteld bestellt "
    "offen neu bereit bestätigt freigegeben geplant ungeplant disponiert kommissioniert versandbereit aktiv verfügbar "
    "einsatzbereit frei ouvert ouverte nouveau nouvelle enattente prêt prête confirmé confirmée validé validée "
    "planifié planifiée àlivrer àplanifier actif disponible enservice abierto nuevo pendiente listo confirmado "
    "confirmada programado programada porentregar activo activa operativo enservicio aberto aberta novo pendente "
    "pronto agendado liberado aentregar ativo ativa disponível aperto nuovo inattesa confermato daconsegnare "
    "pianificato attivo disponibile inservizio nieuw gereed bevestigd gepland ingepland teplannen actief beschikbaar "
    "inzetbaar otwarte nowe nowy oczekujące gotowe potwierdzone aktywny dostępny новый открыт активен доступен"
)
_OUT = vocabulary(
    "cancelled canceled cancel void voided deleted delivered completed complete done finished closed fulfilled "
    "collected rejected refunded onhold hold postponed deferred skip skipped exclude excluded inactive disabled "
    "unavailable notavailable workshop maintenance undermaintenance repair underrepair broken brokendown breakdown "
    "outofservice outoforder offroad off offduty dayoff sick ill holiday vacation leave absent retired sold "
    "storniert storno gelöscht geliefert ausgeliefert zugestellt erledigt abgeschlossen gesperrt zurückgestellt "
    "inaktiv nichtverfügbar werkstatt wartung reparatur defekt außerbetrieb krank urlaub annulé annulée livré livrée "
    "terminé terminée clôturé clôturée reporté reportée inactif indisponible atelier panne réparation horsservice "
    "malade congé congés cancelado cancelada anulado anulada entregado entregada completado completada finalizado "
    "cerrado aplazado inactivo inactiva nodisponible taller mantenimiento reparación averiado fueradeservicio enfermo "
    "vacaciones entregue concluído concluída adiado inativo inativa indisponível oficina manutenção avariado férias "
    "folga annullato annullata cancellato consegnato consegnata completato evaso chiuso sospeso inattivo "
    "nondisponibile officina manutenzione riparazione guasto fuoriservizio ferie malattia geannuleerd vervallen "
    "geleverd afgeleverd bezorgd afgerond voltooid inactief nietbeschikbaar werkplaats onderhoud reparatie defect ziek "
    "vakantie verlof anulowane anulowany dostarczone dostarczony zrealizowane wstrzymane nieaktywny niedostępny "
    "warsztat naprawa awaria urlop отменен доставлен выполнен ремонт"
)


def _counts(cell: str) -> bool | None:
    """Whether a row with this status is part of the day, or None if that is not known."""
    for word in (key(cell), "".join(phrase(cell).without(""))):
        if word in _IN or word in _OUT:
            return word in _IN
    return None


def is_inactive(cell: str) -> bool:
    return _counts(cell) is False


def are_statuses(cells: Sequence[str]) -> bool:
    return 0 < len(cells) < 50 and all(_counts(cell) is not None for cell in cells)


def gives_status(column: Column) -> bool:
    """Whether it does although its header is no word for that: by its cells, or as ``In workshop`` over yes and no."""
    if column.holds_flags:
        return is_inactive(column.title)
    return are_statuses(column.values) and not column.says.has(_NO_STATUS)


def without_inactive(
    grid: Grid, kind: Literal["stop", "vehicle"], labels: Sequence[Column | None], doubts: Doubts
) -> Grid:
    """``labels`` are the columns of the id and of the name."""
    reasons: dict[int, str] = {}
    for column in grid.having("status"):
        verdicts = {cell: _verdict(column, cell) for _, cell in column.cells}
        for row, cell in enumerate(column.texts):
            if verdicts[cell] is False and (cell or not _is_depot(grid, row)):
                reasons[row] = f"{column.title} is {cell or 'blank'}"
        if unknown := column.first_of_each({cell for cell, verdict in verdicts.items() if verdict is None}):
            plan, skip = (column.respelling(unknown[0][1], word) for word in ("open", "skip"))
            expected = f"expected a status such as open or cancelled in column {column}"
            advice = f"give {plan} to plan such rows, or {skip} to set them aside"
            doubts.errors.append(column.refusal(expected, unknown, advice))
    if len(reasons) == len(grid.rows):
        raise grid.text.error(f"every row is set aside, the first as its {reasons[0]}", grid.widths[0][0])
    kept = [row for row in grid.rows if row not in reasons]
    id_, name = (column.texts if column else [""] * len(grid.rows) for column in labels)
    shown = {row: name[row] or id_[row] or f"line {grid.lines[row]}" for row in sorted(reasons)}
    set_aside = [SetAside(kind, id_[row], label, reasons[row]) for row, label in shown.items()]
    columns = [column.only(kept) if reasons else column for column in grid.columns if column.meaning != "status"]
    headless = 0 in reasons or any(_is_depot(grid, row) for row in reasons)
    grid = attrs.evolve(grid, columns=columns, own=[column.only(kept) for column in grid.own], rows=kept)
    return attrs.evolve(grid, headless=headless, set_aside=(*set_aside, *grid.set_aside))


def _verdict(column: Column, cell: str) -> bool | None:
    """Under a header such as ``Active`` or ``Cancelled``, the cells are yes and no. Among ticks, a blank is no."""
    yes_counts = _counts(column.title)
    if yes_counts is None and (column.mapped or column.says.has("active available inactive")):
        yes_counts = column.says.has("inactive") == column.is_negated
    if is_blank(cell):
        return not (yes_counts and column.values and all(map(flag, column.values)))
    # A reason may follow, as in "no (in the workshop)" or "cancelled: moved away".
    first, *reason = re.split(r" ?[(,:]| [-\u2013] ", cell, maxsplit=1)
    if first and yes_counts is not None and (answer := flag(first)) is not None:
        return answer == yes_counts
    return False if reason and is_inactive(first) and not re.search("(?i)part|teil", cell) else _counts(cell)


def _is_depot(grid: Grid, row: int) -> bool:
    cells = (column.cells[row][1] for column in grid.having("id", "name", "type"))
    return any(phrase(cell).has("depot") or key(cell) in BASES for cell in cells)
