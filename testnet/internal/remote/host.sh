# All that the orchestrator does on a host: sh STEP DIR API [ARGUMENT...].
# Nothing runs before the last line, so a script that is cut short does nothing.
set -euf
marker=.made-by-mysticeti-remote

die() {
	printf '%s\n' "$*" >&2
	exit 1
}

# exists succeeds if the directory is ours, and dies if another has its name.
# An empty one is what an interrupted install or teardown leaves.
exists() {
	[ -e "$dir" ] || [ -L "$dir" ] || return 1
	if [ -d "$dir" ] && [ ! -L "$dir" ]; then
		[ ! -f "$dir/$marker" ] || return 0
		[ -n "$(ls -A "$dir")" ] || return 1
	fi
	die "$dir was not made by \"mysticeti remote\", and is left alone: move it, or give another --dir"
}

# lock enters the directory, and waits for any other step that changes it,
# such as one whose ssh was interrupted.
lock() {
	exists || die 'nothing is installed: run "mysticeti remote install"'
	cd "$dir"
	exec 9<"$marker"
	flock 9
	[ -f "$marker" ] || die "$dir was torn down meanwhile: try again"
}

installed() { [ -x mysticeti ] || die 'the binary is missing: run "mysticeti remote install"'; }

# fingerprint prints what tells a live process from any other that ever has its
# id: the boot, and the tick at which it started.
fingerprint() {
	stat=$(cat "/proc/$1/stat" 2>/dev/null) || return 1
	set -- "$1" ${stat##*) }
	[ "$2" != Z ] || [ "${19}" -gt 1 ] || return 1
	echo "$1 ${21} $(cat /proc/sys/kernel/random/boot_id)"
}

# alive succeeds, and sets pid, if the process in a pid file is the one that we started.
alive() {
	[ -f "$1" ] && read -r pid rest <"$1" || return 1
	[ "$(fingerprint "$pid")" = "$pid $rest" ]
}

# end sends a signal to our process, and waits up to 20 s for it to go.
end() {
	alive "$1" || return 0
	kill -s "$2" "$pid" 2>/dev/null || true
	tries=0
	while alive "$1"; do
		[ $((tries += 1)) -le 200 ] || return 1
		sleep 0.1
	done
}

halt() {
	end "$1" "$2" || end "$1" KILL || die "process $pid does not end: look at it on the host"
	rm -f "$1"
}

checksum() { sha256sum <"$1" | cut -d ' ' -f 1; }

step_probe() {
	[ "$(uname -s)" = Linux ] || die "it runs $(uname -s), and hosts must run Linux"
	for tool in flock setsid sha256sum; do
		command -v "$tool" >/dev/null || die "$tool is missing: install util-linux and coreutils"
	done
	[ -d "${dir%/*}/" ] || die "${dir%/*} does not exist: make it, or give another --dir"
	uname -m
	if ! exists; then
		echo absent
	elif [ -f "$dir/mysticeti" ]; then
		checksum "$dir/mysticeti"
	else
		echo incomplete
	fi
}

step_install() {
	if ! exists; then
		[ -d "$dir" ] || mkdir "$dir"
		: >>"$dir/$marker"
	fi
	lock
	trap 'rm -f mysticeti.new' EXIT
	cat >mysticeti.new
	[ "$(checksum mysticeti.new)" = "$1" ] || die "the copy has another checksum than the binary: install again"
	chmod 700 mysticeti.new
	said=$(./mysticeti.new version 2>&1) || die "the binary does not run here, so build it with CGO_ENABLED=0 or give another --dir:" $said
	mv -f mysticeti.new mysticeti
}

# Prints the identity, and then any genesis.
step_init() {
	lock
	installed
	[ -f home/node.key ] || ./mysticeti init --home home --listen "$1" --announce "$2" --api "$api" >/dev/null
	./mysticeti identity --home home
	[ ! -f home/genesis.json ] || cat home/genesis.json
}

step_genesis() {
	lock
	cat >genesis.new
	./mysticeti genesis install genesis.new --home home "$@" >/dev/null
	rm genesis.new
}

step_start() {
	lock
	installed
	[ -f home/genesis.json ] || die 'there is no network yet: run "mysticeti remote found"'
	! alive node.pid || return 0
	setsid ./mysticeti run --home home --api "$api" "$@" </dev/null >>node.log 2>&1 9<&- &
	fingerprint $! >node.pid || true
}

step_stop() {
	exists || return 0
	lock
	halt load.pid TERM
	halt node.pid TERM
}

step_crash() {
	lock
	halt node.pid KILL
}

# Prints a state, and then what explains it.
step_status() {
	exists || { echo absent && return; }
	cd "$dir"
	if [ ! -f home/genesis.json ]; then
		echo installed
	elif alive node.pid; then
		echo running
		./mysticeti identity --home home
		./mysticeti status --api "$api" --timeout 5s --json 2>&1 || true
	elif [ -f node.pid ]; then
		echo died
		tail -n 1 node.log | cut -c 1-500
	else
		echo stopped
	fi
}

step_load() {
	lock
	! alive load.pid || die 'a load is running already: wait for it, or run "mysticeti remote stop"'
	fingerprint $$ >load.pid
	exec ./mysticeti bench --api "$api" --json --cue "$@" 9<&-
}

step_log() { [ ! -f "$dir/node.log" ] || tail -c "$1" "$dir/node.log"; }

step_metrics() { "$dir/mysticeti" remote scrape "$api"; }

# The marker goes last, so that an interrupted teardown can be repeated.
step_teardown() {
	exists || { rmdir "$dir" 2>/dev/null || true; return; }
	step_stop
	find . -mindepth 1 -maxdepth 1 ! -name "$marker" -exec rm -rf {} +
	rm "$marker"
	rmdir "$dir"
}

main() {
	step=$1 dir=$2 api=$3
	shift 3
	case $dir in /*) ;; *) dir=$PWD/$dir ;; esac
	umask 077
	# The login's settings are for some other node, and would override ours.
	unset MYSTICETI_P2P_LISTEN MYSTICETI_P2P_ANNOUNCE MYSTICETI_P2P_BOOTSTRAP
	echo mysticeti-remote
	"step_$step" "$@"
}

{ main "$@"; }
