#!/bin/sh
# Export this folder's circuits into the folder $1. `make circuits` runs it.
set -e
qtanner circuit --codes qt-60-2-8 --rounds 8 --p 0.001 --basis X Z --out-dir "$1"
qtanner circuit --codes qt-144-12-11 --rounds 12 --p 0.001 --out-dir "$1"
