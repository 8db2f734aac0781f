//! Runs the binary, and GNU grep beside it, in a directory of its own.
//!
//! ```ignore
//! rollgrep(["-ob", "needle"]).chunk_bytes(4).stdin("a needle\n").prints("2:needle\n");
//! rollgrep(["-c", "a", "log"]).file("log", "a\nb\n").utf8().agrees_with_grep();
//! rollgrep(["a", "missing"]).fails_with("missing: No such file");
//! ```

use std::ffi::{OsStr, OsString};
use std::io::Write;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::rc::Rc;
use std::sync::LazyLock;
use std::{fmt, fs, thread};

use tempfile::TempDir;

/// To test a build for another processor, `.ci/arm` names a launcher that runs it in an emulator.
pub const BINARY: &str = match option_env!("ROLLGREP_TEST_LAUNCHER") {
    Some(launcher) => launcher,
    None => env!("CARGO_BIN_EXE_rollgrep"),
};

/// A run in the C locale, in an empty directory, with an empty pipe as its input.
pub fn rollgrep<A: AsRef<OsStr>>(args: impl IntoIterator<Item = A>) -> Run {
    let dir = Rc::new(TempDir::new().unwrap());
    Run {
        name: None,
        args: Vec::new(),
        own_args: Vec::new(),
        env: Vec::new(),
        stdin: Vec::new(),
        dir,
    }
    .args(args)
}

/// A clone shares the directory, so one set of files serves many runs.
#[derive(Clone)]
#[must_use]
pub struct Run {
    name: Option<&'static str>,
    args: Vec<OsString>,
    own_args: Vec<OsString>,
    env: Vec<(OsString, OsString)>,
    stdin: Vec<u8>,
    dir: Rc<TempDir>,
}

impl Run {
    pub fn args<A: AsRef<OsStr>>(mut self, args: impl IntoIterator<Item = A>) -> Self {
        self.args
            .extend(args.into_iter().map(|arg| arg.as_ref().to_owned()));
        self
    }

    /// Flags that go first, and that GNU grep is not given: `--strict`, `-j2`.
    pub fn own_args<A: AsRef<OsStr>>(mut self, args: impl IntoIterator<Item = A>) -> Self {
        self.own_args
            .extend(args.into_iter().map(|arg| arg.as_ref().to_owned()));
        self
    }

    /// Calls the binary by another name, as a link would.
    pub fn named(mut self, name: &'static str) -> Self {
        self.name = Some(name);
        self
    }

    pub fn stdin(mut self, bytes: impl AsRef<[u8]>) -> Self {
        self.stdin = bytes.as_ref().to_vec();
        self
    }

    /// Writes a file, and the directories above it.
    pub fn file(self, name: impl AsRef<Path>, bytes: impl AsRef<[u8]>) -> Self {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
        self
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.dir.path().join(name)
    }

    pub fn env(mut self, key: &str, value: impl AsRef<OsStr>) -> Self {
        self.env.push((key.into(), value.as_ref().to_owned()));
        self
    }

    pub fn utf8(self) -> Self {
        self.env("LC_ALL", "C.UTF-8")
    }

    pub fn chunk_bytes(self, bytes: usize) -> Self {
        self.env("ROLLGREP_TEST_CHUNK_BYTES", bytes.to_string())
    }

    pub fn prime(self, prime: u32) -> Self {
        self.env("ROLLGREP_TEST_PRIME", prime.to_string())
    }

    /// `portable`, `avx2` or `avx512`. A set that the processor lacks means the widest that it has.
    pub fn isa(self, name: &str) -> Self {
        self.env("ROLLGREP_TEST_ISA", name)
    }

    /// Any program, with this run's directory and environment.
    pub fn program(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        command
            .current_dir(self.dir.path())
            .env_clear()
            .env("LC_ALL", "C");
        command
            .envs(std::env::var_os("PATH").map(|path| ("PATH", path)))
            .envs(self.env.iter().cloned());
        command
    }

    /// The command itself, for a test that arranges its own descriptors.
    pub fn command(&self) -> Command {
        let mut command = self.program(BINARY);
        command
            .arg0(self.name.unwrap_or("rollgrep"))
            .args(&self.own_args)
            .args(&self.args);
        command
    }

    pub fn output(&self) -> Outcome {
        self.capture(self.command())
    }

    /// Runs a shell script in which `"$@"` is the command: `ulimit -n 8; "$@" >/dev/full`.
    pub fn in_shell(&self, script: &str) -> Outcome {
        let mut shell = self.program("sh");
        shell
            .args(["-c", script, "sh", BINARY])
            .args(&self.own_args)
            .args(&self.args);
        self.capture(shell)
    }

    /// What GNU grep does with the same arguments, files and input.
    pub fn grep_output(&self) -> Outcome {
        static IS_GNU: LazyLock<bool> = LazyLock::new(|| {
            Command::new("grep")
                .arg("-V")
                .output()
                .is_ok_and(|out| out.stdout.starts_with(b"grep (GNU grep)"))
        });
        assert!(*IS_GNU, "these tests need GNU grep on the PATH, as `grep`");
        let mut grep = self.program("grep");
        grep.args(&self.args);
        self.capture(grep)
    }

    /// Runs `command` on this run's input.
    pub fn capture(&self, mut command: Command) -> Outcome {
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let (mut pipe, stdin) = (child.stdin.take().unwrap(), &self.stdin);
        let output = thread::scope(|scope| {
            // A search may rightly stop reading early.
            scope.spawn(move || pipe.write_all(stdin).ok());
            child.wait_with_output().unwrap()
        });
        let stderr = String::from_utf8_lossy(&output.stderr).into_owned();
        Outcome {
            stdout: output.stdout,
            stderr,
            status: output.status.code(),
        }
    }

    /// Exactly this output, nothing on stderr, and status 0.
    #[track_caller]
    pub fn prints(&self, stdout: impl AsRef<[u8]>) {
        self.exits(0, stdout);
    }

    /// No output, nothing on stderr, and status 1.
    #[track_caller]
    pub fn finds_nothing(&self) {
        self.exits(1, "");
    }

    /// Exactly this status and output, and nothing on stderr.
    #[track_caller]
    pub fn exits(&self, status: i32, stdout: impl AsRef<[u8]>) {
        let expected = Outcome {
            stdout: stdout.as_ref().to_vec(),
            stderr: String::new(),
            status: Some(status),
        };
        assert_eq!(self.output(), expected, "{self:?}");
    }

    /// Status 2, with `message` somewhere on stderr.
    #[track_caller]
    pub fn fails_with(&self, message: &str) -> Outcome {
        let outcome = self.output();
        assert!(
            outcome.status == Some(2) && outcome.stderr.contains(message),
            "{self:?}\nwanted {message:?}: {outcome:?}"
        );
        outcome
    }

    /// The same output and status as GNU grep, and something on stderr just when it has.
    #[track_caller]
    pub fn agrees_with_grep(&self) {
        let (ours, theirs) = (self.output(), self.grep_output());
        let same = ours.stdout == theirs.stdout
            && ours.status == theirs.status
            && ours.stderr.is_empty() == theirs.stderr.is_empty();
        assert!(same, "{self:?}\nrollgrep: {ours:?}\n    grep: {theirs:?}");
    }

    /// Called as `grep`, the same output, status and messages as GNU grep.
    #[track_caller]
    pub fn passes_for_grep(&self) {
        assert_eq!(
            self.clone().named("grep").output(),
            self.grep_output(),
            "{self:?}"
        );
    }
}

impl fmt::Debug for Run {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(
            f,
            "{:?} {:?} with {:?} on \"{}\"",
            self.own_args,
            self.args,
            self.env,
            shown(&self.stdin)
        )
    }
}

#[derive(Clone, PartialEq, Eq)]
pub struct Outcome {
    pub stdout: Vec<u8>,
    pub stderr: String,
    /// `None` if a signal ended the run.
    pub status: Option<i32>,
}

impl Outcome {
    pub fn text(&self) -> &str {
        str::from_utf8(&self.stdout).unwrap()
    }
}

impl fmt::Debug for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(
            f,
            "status {:?}, stdout \"{}\", stderr {:?}",
            self.status,
            shown(&self.stdout),
            self.stderr
        )
    }
}

fn shown(bytes: &[u8]) -> String {
    const MOST: usize = 2000;
    let more = if bytes.len() > MOST {
        format!("… ({} bytes)", bytes.len())
    } else {
        String::new()
    };
    format!("{}{more}", bytes[..bytes.len().min(MOST)].escape_ascii())
}
