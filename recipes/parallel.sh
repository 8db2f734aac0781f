#!/usr/bin/env bash
# Searches one file in byte ranges with GNU parallel, and prints what a single run would.
#
#   parallel.sh LIST FILE [FLAG...]
#
# RANGE_BYTES is the size of a range and ROLLGREP the command. GNU parallel takes its
# own options from PARALLEL. The exit status is 0 if every range was searched, else 2.
set -euo pipefail

fail() {
    printf 'parallel.sh: %s\n' "$1" >&2
    exit 2
}

(($# >= 2)) || fail 'usage: parallel.sh LIST FILE [FLAG...]'
list=$1 file=$2 range_bytes=${RANGE_BYTES:-$((1 << 30))}
shift 2
[[ $range_bytes =~ ^[1-9][0-9]{0,17}$ ]] ||
    fail "RANGE_BYTES is not a positive number of at most 18 digits: $range_bytes"
for path in "$list" "$file"; do
    [[ -f $path ]] || fail "$path: not a regular file"
done
size=$(wc -c <"$file") || fail "$file: cannot be read"

# Every range lists the same patterns in the same order, as COUNT<tab>PATTERN.
sum_counts() {
    LC_ALL=C awk '
        { pattern = substr($0, index($0, "\t")) }
        !(pattern in total) { order[++patterns] = pattern }
        { total[pattern] += $1 }
        END { for (i = 1; i <= patterns; i++) printf "%.0f%s\n", total[order[i]], order[i] }'
}

combine=cat
for flag; do
    [[ $flag =~ ^(-[EFGPabiovwx]+|-j[0-9]+|--hex|--with-pattern|--count-patterns|--shared(-words)?=[0-9]+|--field=.+)$ ]] ||
        fail "$flag: not a flag whose results can be joined across ranges"
    [[ $flag != --count-patterns ]] || combine=sum_counts
done

# Whole command lines, so that parallel expands nothing in a file's name. Status 1 only means no
# match.
commands() {
    local start paths=("$(realpath -- "$list")" "$(realpath -- "$file")")
    # Another machine would otherwise search in its own locale, which decides what -i and -w mean.
    local locale=${LC_ALL:-${LC_CTYPE:-${LANG:-C}}}
    for ((start = 0; start == 0 || start < size; start += range_bytes)); do
        printf '%q ' env "LC_ALL=$locale" "${ROLLGREP:-rollgrep}" "$@" \
            --byte-range "$start:$((start + range_bytes))" -f "${paths[@]}"
        printf '|| test $? = 1\n'
    done
}

commands "$@" | parallel --keep-order --halt now,fail=1 | "$combine" ||
    fail 'a range failed, so the output is incomplete'
