#!/usr/bin/env bash
# Makes a shipped model from nothing: `bash recipes.sh tsp|cvrp|routes`.
#
# It works in a new folder of that name, and leaves NAME/NAME.safetensors, which belongs in dpframe_gcn/models/.
# It takes two to five hours of one core, and about 6 GB for each training process. Another processor rounds
# differently, so expect a model of like quality, not the same weights.
#
# Each recipe trains the heatmap, and then the score on instances that the heatmap has not seen.
set -euo pipefail

generate() {
    local plugin=$1 distribution=$2 nodes=$3 seed=$4 count=$5 folder=$6
    dpframe generate --plugin "$plugin" --distribution "$distribution" --nodes "$nodes" --seed "$seed" \
        --count "$count" -o "$folder"
}

label() {
    dpframe label "$@" --threads 1
}

train() {
    dpframe train "$@" --threads 1
}

train_on_two_cores() {
    torchrun --nproc-per-node 2 --master-addr 127.0.0.1 -m dpframe train "$@" --threads 1
}

tsp() {
    generate tsp uniform 100 61 38000 seen/uniform
    generate tsp uniform 30:99 62 12000 seen/small
    generate tsp uniform 100:250 63 2000 seen/large
    generate tsp clustered 40:130 64 11000 seen/clustered
    generate tsp grid 40:130 65 5000 seen/grid
    label seen --rounds 6 --keep 3
    train seen --plugin tsp -o heat.safetensors --neighbours 14 --layers 16 --width 48 --epochs 4 --batch-size 16 \
        --validation 0.005 --cache inputs

    generate tsp uniform 100 66 2600 unseen/uniform
    generate tsp clustered 60:130 67 400 unseen/clustered
    generate tsp grid 60:130 68 200 unseen/grid
    label unseen --rounds 8 --keep 3
    train unseen -o tsp.safetensors --init heat.safetensors --score --epochs 3 --batch-size 16 --validation 0
}

# A first model labels a second generation of instances, and is then fine-tuned on both. For the shipped model, the
# search for the first labels was steered by that of release 3184e08, which had learned from PyVRP's solutions.
cvrp() {
    local graph=(--plugin cvrp --neighbours 20 --radial-discount 0.6 --cache inputs)
    generate cvrp nazari 101 31 6000 first/usual/nazari
    generate cvrp uchoa 101 32 7000 first/usual/uchoa
    generate cvrp nazari 40:100 33 3000 first/small/nazari
    generate cvrp uchoa 40:100 34 6000 first/small/uchoa
    generate cvrp uchoa 100:300 35 1200 first/large/uchoa
    generate cvrp long 60:200 36 800 first/large/long
    label first/usual --rounds 60 --keep 4
    label first/small --rounds 30 --keep 4
    label first/large --rounds 120 --keep 4
    train first/usual -o first.safetensors "${graph[@]}" --epochs 7 --batch-size 16 --validation 0.02 --bfloat16
    train first/usual/*/*-00[0-2]??.vrp -o first-scored.safetensors --init first.safetensors --score --epochs 2 \
        --validation 0

    generate cvrp nazari 101 41 3500 second/usual/nazari
    generate cvrp uchoa 101 42 4500 second/usual/uchoa
    generate cvrp long 50:120 43 500 second/usual/long
    generate cvrp nazari 40:100 44 1700 second/small/nazari
    generate cvrp uchoa 40:100 45 4300 second/small/uchoa
    label second --checkpoint first-scored.safetensors --rounds 30 --keep 4
    train_on_two_cores first second -o heat.safetensors --init first.safetensors "${graph[@]}" --epochs 3 \
        --batch-size 32 --learning-rate 0.004 --validation 0.005 --bfloat16

    generate cvrp nazari 101 51 1200 unseen/nazari
    generate cvrp uchoa 101 52 3000 unseen/uchoa
    generate cvrp long 50:120 53 400 unseen/long
    generate cvrp uchoa 100:300 54 300 unseen/large
    label unseen --rounds 40 --keep 3
    train unseen -o cvrp.safetensors --init heat.safetensors --score --epochs 3 --batch-size 16 --validation 0
}

# Its labels come from reinsertion alone, which takes no heatmap.
routes() {
    local graph=(--general --neighbours 20 --radial-discount 0.4 --cache inputs)
    generate vrptw solomon 30:101 81 1500 seen/usual/solomon
    generate vrptw varied 30:110 82 8500 seen/usual/varied
    generate vrptw roads 30:110 83 8500 seen/usual/roads
    generate vrptw varied 120:400 84 300 seen/large/varied
    generate vrptw roads 120:400 85 300 seen/large/roads
    for kind in fleet depots sites prizes backhauls trips pairs; do
        generate vrp $kind 30:80 86 700 seen/vrp/$kind
    done
    label seen/usual --no-passes --rounds 40 --keep 4
    label seen/large --no-passes --rounds 300 --keep 4
    label seen/vrp --no-passes --rounds 80 --keep 4
    # This only fills the cache, or else each process would compute all the inputs.
    train seen -o unused.safetensors "${graph[@]}" --layers 1 --epochs 0 --validation 0
    train_on_two_cores seen -o heat.safetensors "${graph[@]}" --epochs 7 --batch-size 32 --validation 0.005 --bfloat16

    generate vrptw varied 50:110 91 900 unseen/varied
    generate vrptw solomon 50:101 91 200 unseen/solomon
    generate vrptw roads 50:110 92 900 unseen/roads
    generate vrp prizes 40:80 93 200 unseen/prizes
    label unseen --no-passes --rounds 60 --keep 3
    train_on_two_cores unseen -o routes.safetensors --init heat.safetensors --score --epochs 3 --batch-size 16 \
        --validation 0
}

case "${1:-}" in
    tsp | cvrp | routes)
        mkdir "$1"
        cd "$1"
        "$1"
        ;;
    *)
        echo "usage: bash $0 tsp|cvrp|routes" >&2
        exit 2
        ;;
esac
