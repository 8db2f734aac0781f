//! The scripts in `recipes/` give the single run's output.
//!
//! Only the tests that need Spark have `spark` in their names, so that they can be skipped by it.

use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::Command;

use crate::support::{BINARY, Outcome, Run, rollgrep};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
/// Names that a shell, GNU parallel or Spark would each misread if they were not protected.
const LIST: &str = "it's a #list";
const LOG: &str = "access {1} $HOME.log";
/// Small enough that the sample log has many seams.
const RANGE_BYTES: &str = "4001";

fn samples() -> Run {
    let sample = |name| std::fs::read(Path::new(ROOT).join("corpora").join(name)).unwrap();
    let list = [&sample("indicators.txt")[..], b"GET\na\tb\ncaf\xE9\n"].concat();
    let log = [
        &sample("access.log")[..],
        b"caf\xE9 a\tb\r\nGET without a line end",
    ]
    .concat();
    rollgrep(["-f", LIST, LOG]).file(LIST, list).file(LOG, log)
}

fn parallel(run: &Run, flags: &[&str]) -> Outcome {
    let mut script = run.program("bash");
    script
        .arg(format!("{ROOT}/recipes/parallel.sh"))
        .args([LIST, LOG])
        .args(flags);
    script
        .env("HOME", run.path(""))
        .env("ROLLGREP", BINARY)
        .env("RANGE_BYTES", RANGE_BYTES);
    run.capture(script)
}

fn spark(run: &Run, flags: &[&str]) -> Outcome {
    let mut script = run.program("python3");
    script.arg(format!("{ROOT}/recipes/spark.py")).args([
        "--rollgrep",
        BINARY,
        "--range-bytes",
        RANGE_BYTES,
    ]);
    script.args([LIST, LOG]).args(flags);
    run.capture(script)
}

fn equals_the_single_run(recipe: fn(&Run, &[&str]) -> Outcome) {
    let run = samples();
    for flags in [
        &["-F"][..],
        &["-F", "--count-patterns"],
        &["-Fiob", "--with-pattern"],
    ] {
        let (single, split) = (run.clone().own_args(flags).output(), recipe(&run, flags));
        assert_eq!(
            (single.status, split.status),
            (Some(0), Some(0)),
            "{flags:?}: {split:?}"
        );
        assert!(
            single.stdout == split.stdout,
            "{flags:?}\nsingle: {single:?}\n split: {split:?}"
        );
    }
}

fn reports_failures(recipe: fn(&Run, &[&str]) -> Outcome) {
    let refused = recipe(&samples(), &["-n"]);
    assert!(
        refused.status == Some(2) && refused.stderr.contains("-n: not a flag"),
        "{refused:?}"
    );
    let failed = recipe(&samples().file(LIST, "a[\n"), &["-E"]);
    assert!(
        failed.status == Some(2) && failed.stderr.contains("a range failed"),
        "{failed:?}"
    );
}

#[test]
#[ignore = "needs GNU parallel"]
fn parallel_equals_the_single_run() {
    equals_the_single_run(parallel);
}

#[test]
#[ignore = "needs GNU parallel"]
fn parallel_reports_failures() {
    reports_failures(parallel);
}

#[test]
fn parallel_takes_the_locale_to_its_workers() {
    let run = samples()
        .file(LIST, "É\n")
        .file(LOG, "é\n")
        .file("parallel", "#!/bin/sh\nLC_ALL=C exec bash\n")
        .utf8();
    std::fs::set_permissions(run.path("parallel"), std::fs::Permissions::from_mode(0o755)).unwrap();
    let path = format!(
        "{}:{}",
        run.path("").display(),
        std::env::var("PATH").unwrap()
    );
    assert_eq!(parallel(&run.env("PATH", path), &["-Fi"]).text(), "é\n");
}

/// Runs `code` with the definitions of `spark.py` as `recipe`, and with a mock as `pyspark`.
fn with_mock_cluster(run: &Run, code: &str) -> Command {
    let prelude = "import runpy, sys, unittest.mock as mock
for name in 'pyspark', 'py4j', 'py4j.protocol': sys.modules[name] = mock.MagicMock()
pyspark = sys.modules['pyspark']
recipe = runpy.run_path(sys.argv[1])";
    let mut python = run.program("python3");
    python.args(["-c", &format!("{prelude}\n{code}")]);
    python.arg(format!("{ROOT}/recipes/spark.py"));
    python
}

#[test]
#[cfg(target_os = "linux")]
#[ignore = "needs Python"]
fn executors_get_the_callers_locale() {
    let code = "recipe['connect']('cluster')
conf = pyspark.SparkConf().setAppName().set()
print(*conf.setExecutorEnv.call_args.args)";
    let run = samples();
    for (variables, locale) in [
        (&[][..], "C"),
        (&[("LANG", "C")], "C"),
        (&[("LANG", "C.UTF-8"), ("LC_CTYPE", "POSIX")], "POSIX"),
        (&[("LANG", "C"), ("LC_CTYPE", "C.UTF-8")], "C.UTF-8"),
        (&[("LANG", "C.UTF-8"), ("LC_ALL", "C")], "C"),
    ] {
        let mut python = with_mock_cluster(&run, code);
        python.env_remove("LC_ALL").envs(variables.iter().copied());
        let outcome = run.capture(python);
        assert_eq!(outcome.text(), format!("LC_ALL {locale}\n"), "{outcome:?}");
    }
}

#[test]
#[ignore = "needs Python"]
fn executors_do_not_lose_a_binary_files_lines_in_silence() {
    let task = "pyspark.SparkFiles.get.return_value = 'list'
print(list(recipe['Search'](sys.argv[2:], 'image', 100).lines(0)))";
    let run = samples()
        .file("list", "hit\n")
        .file("image", "\0\0\0\nhit\n");
    let lines = |flag| {
        let mut python = with_mock_cluster(&run, task);
        python.args([BINARY, flag]);
        run.capture(python)
    };
    assert_eq!(lines("-a").text(), "[b'hit\\n']\n");
    let held_back = lines("-F");
    assert!(
        held_back
            .stderr
            .contains("RuntimeError: image: binary file matches; -a"),
        "{held_back:?}"
    );
}

#[test]
#[ignore = "needs pyspark and Java"]
fn spark_equals_the_single_run() {
    equals_the_single_run(spark);
}

#[test]
#[ignore = "needs pyspark and Java"]
fn spark_reports_failures() {
    reports_failures(spark);
}
