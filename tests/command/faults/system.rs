//! Unusual descriptors, leases and sandboxes, and what a search must not do to its system.

use std::os::unix::fs::{FileExt, MetadataExt};

use super::LINE;
use crate::support::{BINARY, Outcome, Run, rollgrep};

/// Runs a Perl script, which can make any system call, with the command in `@ARGV`.
fn in_perl(run: &Run, script: &str) -> Outcome {
    let mut perl = run.program("perl");
    perl.args(["-e", script, "--", BINARY])
        .args(run.command().get_args());
    run.capture(perl)
}

/// Runs the command under a seccomp filter. That gives `action` to system call `number` when its
/// third argument is at least `least`.
fn with_filter(run: &Run, number: libc::c_long, least: u32, action: u32) -> Outcome {
    let (prctl, allow) = (libc::SYS_prctl, libc::SECCOMP_RET_ALLOW);
    let script = format!(
        "my $filter = pack '(SCCL)*', 0x20, 0, 0, 0,  0x15, 0, 3, {number},  0x20, 0, 0, 32,
             0x35, 0, 1, {least},  6, 0, 0, {action},  6, 0, 0, {allow};
         my $program = pack 'S x![P] P', 6, $filter;
         syscall({prctl}, 38, 1, 0, 0, 0) == 0 && syscall({prctl}, 22, 2, $program) == 0 or die $!;
         exec @ARGV"
    );
    in_perl(run, &script)
}

#[test]
fn a_failed_first_read_is_an_error_and_the_file_is_not_mapped() {
    let run = rollgrep(["-c", "hit", "log"]).file("log", LINE.repeat(100_000));
    let fail = libc::SECCOMP_RET_ERRNO | libc::EIO as u32;
    // The loader reads less than this from the C library.
    let outcome = with_filter(&run, libc::SYS_pread64, 16 << 10, fail);
    assert_eq!(outcome.stderr, "rollgrep: log: Input/output error\n");
    assert!(
        outcome.status == Some(2) && !outcome.text().contains("100000"),
        "{outcome:?}"
    );
}

#[test]
fn a_sandbox_may_forbid_moving_threads_between_cores() {
    let run = rollgrep(["--stats", "-j4", "-c", "hit", "log"]).file("log", LINE.repeat(100_000));
    let kill = libc::SECCOMP_RET_KILL_PROCESS;
    let outcome = with_filter(&run, libc::SYS_sched_setaffinity, 0, kill);
    assert_eq!((outcome.text(), outcome.status), ("100000\n", Some(0)));
    // The filter does kill when it names a call that the search makes.
    assert_eq!(with_filter(&run, libc::SYS_pread64, 0, kill).status, None);
}

#[test]
fn a_sparse_file_in_memory_stays_sparse() {
    let image = tempfile::NamedTempFile::new_in("/dev/shm").unwrap();
    image.as_file().write_all_at(b"hit\n", 16 << 20).unwrap();
    let blocks = || image.as_file().metadata().unwrap().blocks();
    let before = blocks();
    for args in [
        &["--hex", "686974"][..],
        &["-aob", "hit"],
        &["-c", "hit"],
        &["-zc", "hit"],
    ] {
        let outcome = rollgrep(args).args([image.path()]).output();
        assert_eq!((outcome.status, blocks()), (Some(0), before), "{args:?}");
    }
}

#[test]
fn no_message_is_cut_short() {
    let (set, direct) = (libc::F_SETFL, libc::O_DIRECT);
    let packet_pipe = format!("pipe $in, $out; fcntl $out, {set}, {direct}");
    let socket = "socketpair $in, $out, AF_UNIX, SOCK_SEQPACKET, 0";
    for (channel, len) in [(socket, 1000), (socket, 100_000), (&packet_pipe, 3000)] {
        let script = format!(
            r#"use Socket; {channel} or die $!;
            if (!fork) {{ syswrite $out, "x" x {len} . "\n" for 1..40; exit }}
            close $out; open STDIN, "<&", $in; exec @ARGV"#
        );
        let run = rollgrep(["-Fxc", &"x".repeat(len)]);
        for run in [run.clone(), run.chunk_bytes(100)] {
            assert_eq!(in_perl(&run, &script).text(), "40\n", "{channel}, {len}");
        }
    }
}

#[test]
fn a_leased_file_is_waited_for() {
    let (set, write, unlock) = (libc::F_SETLEASE, libc::F_WRLCK, libc::F_UNLCK);
    let script = format!(
        r#"open my $file, "+<", "logs/held" or die $!;
        $SIG{{IO}} = sub {{ $asked = 1; fcntl $file, {set}, {unlock} }};
        fcntl $file, {set}, {write} or die $!;
        my $child = fork or exec @ARGV;
        waitpid $child, 0;
        exit($asked ? $? >> 8 : 9)"#
    );
    for args in [
        &["hit", "logs/held"][..],
        &["-rh", "hit"],
        &["-of", "logs/held", "logs/held"],
    ] {
        let run = rollgrep(args).file("logs/held", "");
        // A descriptor of ours could be open in another test's child, and forbid the lease.
        run.in_shell("echo hit >logs/held.new; mv logs/held.new logs/held");
        let outcome = in_perl(&run, &script);
        assert_eq!(
            (outcome.text(), outcome.status),
            ("hit\n", Some(0)),
            "{outcome:?}"
        );
    }
}

#[test]
fn a_pipe_is_wide_only_while_it_is_busy_and_loses_nothing() {
    let get = libc::F_GETPIPE_SZ;
    let script = format!(
        r#"alarm 60; pipe $in, $out; pipe $answers, $results;
        my $narrow = fcntl $out, {get}, 0;
        if (!fork) {{ open STDIN, "<&", $in; open STDOUT, ">&", $results; exec @ARGV }}
        close $results;
        sub ask {{ syswrite $out, "hit\n"; print scalar <$answers> }}
        sub is_wide {{ fcntl($out, {get}, 0) > $narrow }}
        ask; print is_wide() ? "wide\n" : "narrow\n";
        syswrite $out, "miss\n" x 1e4 until is_wide();
        select undef, undef, undef, 0.05 while is_wide();
        ask; close $out; wait"#
    );
    let outcome = in_perl(&rollgrep(["hit"]), &script);
    assert_eq!(outcome.text(), "hit\nnarrow\nhit\n", "{outcome:?}");

    let log: String = (0..500_000)
        .map(|number| format!("line {number}\n"))
        .collect();
    rollgrep(["line"]).stdin(&log).prints(&log);
}
