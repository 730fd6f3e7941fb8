#!/bin/sh
# The figures of docs/results.md, into the folder $1. `make results` runs it.
set -e
qtanner collect --codes qt-144-12-11 --p 0.0005 0.001 0.0015 0.002 0.003 0.004 --rounds sustained \
    --decoders hybrid single-shot two-shot window --max-shots 256 --max-errors 50 --seed 1 --out "$1/decoders.csv"
qtanner plot "$1/decoders.csv" --out "$1/decoders.png"
qtanner single-shot --code qt-432-20-22 --measure response iterations theorems --data-weights 0 2 4 8 12 \
    --syndrome-weights 0 2 4 --samples 100 --seed 1 --out "$1"
qtanner collect --codes qt-432-20-22 --noise phenomenological --p 0.003 0.006 0.01 --rounds sustained \
    --decoders parallel sequential potential --max-shots 1024 --max-errors 100 --seed 1 --out "$1/paper.csv"
qtanner schedule --code qt-144-12-11 --picture "$1/schedule.png"

sustain="qtanner single-shot --measure sustain --seed 1 --codes lift-144-8 lift-288-8 lift-576-8"
$sustain --rounds 12 sustained --noise uniform --p 0.0014 0.0017 0.002 0.0023 0.0026 0.0029 \
    --max-shots 1500 --max-errors 200 --out "$1/single-shot-uniform"
$sustain --rounds 12 sustained --noise phenomenological --p 0.022 0.027 0.032 0.037 0.042 \
    --max-shots 500 --max-errors 100 --out "$1/single-shot-phenomenological"
hybrid="$sustain --decoders hybrid --rounds 12 24 sustained --max-shots 1000 --max-errors 500"
$hybrid --noise uniform --p 0.0003 0.0005 0.0007 0.0009 0.0012 --out "$1/hybrid-uniform"
$hybrid --noise phenomenological --p 0.005 0.008 0.01 0.0125 0.016 --out "$1/hybrid-phenomenological"
morphing="$sustain --extraction morphing --noise uniform --rounds 12 sustained"
$morphing --p 0.0024 0.0028 0.0032 0.0036 --max-shots 400 --max-errors 120 --out "$1/single-shot-morphing"
$morphing --decoders hybrid --p 0.0003 0.0005 0.0007 0.0009 0.0012 --max-shots 1000 --max-errors 500 --out "$1/hybrid-morphing"

qtanner single-shot --code qt-144-12-11 --measure history --decoders single-shot window parallel sequential \
    --p 0.0003 0.005 0.03 --shots 8 --seed 1 --out "$1"
