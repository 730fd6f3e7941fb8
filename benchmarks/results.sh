#!/bin/sh
# The figures of docs/results.md, into the folder $1. `make results` runs it.
set -e
family="lift-144-8 lift-288-8 lift-576-8"
sustain="qtanner single-shot --measure sustain --rounds 12 sustained --seed 1"
$sustain --codes $family --noise uniform --p 0.0014 0.0017 0.002 0.0023 0.0026 \
    --max-shots 1500 --max-errors 200 --out "$1/single-shot-uniform"
$sustain --codes $family --noise phenomenological --p 0.022 0.027 0.032 0.037 0.042 \
    --max-shots 500 --max-errors 100 --out "$1/single-shot-phenomenological"
$sustain --codes $family --decoders qtanner-hybrid --noise uniform --p 0.0004 0.0006 0.0009 0.0013 0.0018 \
    --max-shots 1000 --max-errors 200 --out "$1/hybrid-uniform"
$sustain --codes $family --decoders qtanner-hybrid --noise phenomenological --p 0.006 0.009 0.013 0.018 0.024 \
    --max-shots 1000 --max-errors 200 --out "$1/hybrid-phenomenological"
twelve="qtanner single-shot --measure sustain --rounds 12 --seed 1 --decoders qtanner-hybrid --max-shots 1500 --max-errors 1500"
$twelve --codes $family --noise uniform --p 0.0007 0.0009 0.001 0.0011 0.0012 --out "$1/hybrid-uniform-12"
$twelve --codes $family --noise phenomenological --p 0.011 0.013 0.0145 0.016 0.017 --out "$1/hybrid-phenomenological-12"
qtanner collect --codes qt-144-12-11 --p 0.0005 0.001 0.0015 0.002 0.003 0.004 --rounds sustained \
    --decoders qtanner-hybrid qtanner-single-shot qtanner-two-shot qtanner-window \
    --max-shots 256 --max-errors 50 --seed 1 --out "$1/decoders.csv"
qtanner plot "$1/decoders.csv" --out "$1/decoders.png"
qtanner single-shot --code qt-432-20-22 --measure response iterations theorems --data-weights 0 2 4 8 12 \
    --syndrome-weights 0 2 4 --samples 100 --out "$1"
qtanner single-shot --code qt-144-12-11 --measure history --p 0.0003 0.005 0.03 --shots 8 --out "$1"
qtanner schedule --code qt-144-12-11 --picture "$1/schedule.png"
