#!/bin/sh
awk -f ../../can.awk task.dat
