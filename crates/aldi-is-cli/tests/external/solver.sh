# Logs each call and hands its two inputs back. It always fails in one slice of the failure region.
echo "$1 $2" >> calls.log
[ "$1 $2" = "$STALL_AT" ] && exec sleep 600
[ -e no-licence ] && echo "no licence" >&2 && exit 1
case $1 in 3.2[0-4]*) exit 1 ;; esac
echo "{\"a\": $1, \"b\": $2}"
