#!/bin/sh
# The figures of docs/results.md, into the folder $1. `make results` runs it.
set -e
family="lift-144-8 lift-288-8 lift-576-8 lift-1152-8"
qtanner single-shot --code qt-432-20-22 --measure response iterations theorems --data-weights 0 2 4 8 12 \
    --syndrome-weights 0 2 4 --samples 100 --out "$1"
qtanner single-shot --code qt-144-12-11 --measure history --p 0.0003 0.005 0.03 --shots 8 --out "$1"
qtanner single-shot --measure sustain --codes $family --noise phenomenological --rounds 2 4 8 16 \
    --p 0.02 0.025 0.03 0.033 0.036 0.04 0.045 --max-shots 4000 --max-errors 1000 --out "$1"
qtanner single-shot --measure sustain --codes $family --noise uniform --rounds 2 4 8 16 \
    --p 0.0015 0.002 0.0023 0.0026 0.003 0.0035 0.004 --max-shots 2000 --max-errors 400 --out "$1/circuit"
qtanner collect --codes qt-144-12-11 --p 0.0002 0.0005 0.001 0.0015 0.002 0.003 0.004 0.005 \
    --decoders qtanner-parallel qtanner-single-shot qtanner-window qtanner-full \
    --max-shots 300000 --max-errors 200 --out "$1/decoders.csv"
qtanner plot "$1/decoders.csv" --out "$1/decoders.png"
qtanner schedule --code qt-144-12-11 --picture "$1/schedule.png"
