#!/bin/sh
# Called as: driver.sh PARAMETERS RESULTS
awk '$2 == "radius" { r = $1 }
     $2 == "height" { h = $1 }
     END { pi = atan2(0, -1); printf "%.15e area\n%.15e volume\n", 2 * pi * r * (r + h), pi * r * r * h }' "$1" > "$2"
