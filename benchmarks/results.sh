#!/bin/sh
# The figures of docs/results.md, into the folder $1. `make results` runs it.
set -e
family="lift-144-8 lift-288-8 lift-576-8"
qtanner single-shot --code qt-432-20-22 --measure response iterations theorems --data-weights 0 2 4 8 12 \
    --syndrome-weights 0 2 4 --samples 100 --out "$1"
qtanner single-shot --code qt-144-12-11 --measure history --p 0.0003 0.005 0.03 --shots 8 --out "$1"
qtanner single-shot --measure sustain --codes $family --noise phenomenological --rounds 2 8 32 \
    --p 0.015 0.02 0.025 0.03 0.035 0.04 0.045 --max-shots 3000 --max-errors 600 --out "$1"
qtanner single-shot --measure sustain --codes $family --noise uniform --rounds 2 8 32 \
    --p 0.001 0.0015 0.002 0.0025 0.003 0.004 --max-shots 1500 --max-errors 60 --out "$1/circuit"
qtanner collect --codes qt-144-12-11 --p 0.0003 0.001 0.0015 0.002 0.003 0.004 --max-shots 30000 --max-errors 60 \
    --decoders qtanner-parallel qtanner-single-shot qtanner-window qtanner-full --out "$1/decoders.csv"
qtanner plot "$1/decoders.csv" --out "$1/decoders.png"
qtanner schedule --code qt-144-12-11 --picture "$1/schedule.png"
