NR == 2 { r = $1 }
NR == 3 { h = $1 }
END {
    pi = atan2(0, -1)
    printf "%.15e\n", 2 * pi * r * (r + h) > "task.res"
    printf "%.15e\n", 1000 - pi * r * r * h > "task.cns"
}
