#!/usr/bin/env bash
# Sends a file one way with sssc and with udpcast, through random loss and through outages,
# and prints how often it arrived whole. Each trial has a network namespace of its own, in
# which only loopback exists, and nftables plays the wire.
#
#   tools/diodecompare.sh
#
# On Debian it needs: apt-get install udpcast nftables iproute2
set -euo pipefail

trials=5

# trial FOLDER TOOL SETTING FILE LOSS OUTAGE_START OUTAGE_LENGTH runs inside a namespace. LOSS is
# in thousandths and the times are in seconds. It prints the sender's seconds if the file arrives whole.
trial() {
	local folder=$1 tool=$2 file=$4 loss=$5 outage_start=$6 outage_length=$7 setting inbox receiver began
	read -ra setting <<<"$3"
	inbox=$(mktemp -d -p "$folder")
	ip link set lo up multicast on
	ip route add 224.0.0.0/4 dev lo
	nft add table ip wire
	nft 'add chain ip wire outage { type filter hook input priority 0; }'
	nft 'add chain ip wire loss { type filter hook input priority 0; }'
	nft add rule ip wire loss meta l4proto udp numgen random mod 1000 '<' "$loss" drop

	if [[ $tool == sssc ]]; then
		"$folder/sssc" receive -k "$folder/key" --one-way --wire udp-listen://127.0.0.1:9000 "$inbox" &
	else
		udp-receiver --interface lo --mcast-rdv-address 239.0.0.1 --nokbd --file "$inbox/$file" &
	fi
	receiver=$!
	sleep 1
	if [[ $outage_length != 0 ]]; then
		{
			sleep "$outage_start"
			nft add rule ip wire outage meta l4proto udp drop
			sleep "$outage_length"
			nft flush chain ip wire outage
		} &
	fi
	began=$SECONDS
	if [[ $tool == sssc ]]; then
		"$folder/sssc" send -k "$folder/key" --one-way --wire udp://127.0.0.1:9000 --rate 20Mbit "${setting[@]}" "$folder/$file"
	else
		# The receiver needs one hello, so there are several.
		udp-sender --interface lo --mcast-rdv-address 239.0.0.1 --nokbd --async --rexmit-hello-interval 10 --autostart 10 \
			--max-bitrate 20m "${setting[@]}" --file "$folder/$file"
	fi
	local took=$((SECONDS - began))
	sleep 3
	kill "$receiver" || true
	wait
	if cmp -s "$folder/$file" "$inbox/$file"; then
		echo "$took"
	fi
	rm -r "$inbox"
}

# cell TOOL SETTING FILE LOSS OUTAGE_LENGTH LATEST_START runs the trials side by side. Their outages
# begin at times that are spread evenly up to LATEST_START.
cell() {
	local i start times
	times=$(
		for ((i = 0; i < trials; i++)); do
			start=$(($6 * i / (trials - 1)))
			unshare --map-root-user --net "$0" trial "$folder" "$1" "$2" "$3" "$4" "$start" "$5" 2>/dev/null </dev/null &
		done
		wait
	)
	if [[ -z $times ]]; then
		echo "0 of $trials"
	else
		echo "$(wc -l <<<"$times") of $trials, in $(sort -n <<<"$times" | tail -n 1) s"
	fi
}

# row LABEL SSSC_SETTING UDPCAST_SETTING FILE LOSS OUTAGE_LENGTH LATEST_START
row() {
	echo "| $1 | \`$2\` | $(cell sssc "$2" "${@:4}") | \`$3\` | $(cell udpcast "$3" "${@:4}") |"
}

if [[ ${1-} == trial ]]; then
	trial "${@:2}"
	exit
fi

for program in udp-sender nft ip; do
	command -v "$program" >/dev/null || {
		echo "$program is missing; on Debian: apt-get install udpcast nftables iproute2" >&2
		exit 1
	}
done
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
go build -C "$(dirname "$0")/.." -o "$folder/sssc" ./cmd/sssc
"$folder/sssc" keygen -o "$folder/key" 2>/dev/null
head -c 40000000 /dev/urandom >"$folder/large"

# These give udpcast 15% of parity, and the most that it takes, each interleaved as far as it allows.
some='--fec 8x19/128'
most='--fec 8x128/128'
echo "| the wire | sssc | whole | udpcast | whole |"
echo "|---|---|--:|---|--:|"
row "clean" '--repair 15%' "$some" large 0 0 0
row "3% lost at random" '--repair 15%' "$some" large 30 0 0
row "5% lost at random" '--repair 15%' "$some" large 50 0 0
row "8% lost at random" '--repair 15%' "$some" large 80 0 0
row "an outage of 2 s" '--repair 15%' "$some" large 0 2 16
row "an outage of 10 s" '--outage 10s' "$most" large 0 10 20
