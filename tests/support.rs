//! A scratch project, and runs of the binary in it.

use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

pub struct Scratch(tempfile::TempDir);

pub struct Run {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

/// The root of the checkout.
pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

impl Scratch {
    /// The files of a text in which each starts with a line `//- name`.
    pub fn new(fixture: &str) -> Scratch {
        let scratch = Scratch(tempfile::Builder::new().prefix("balise").tempdir().unwrap());
        for part in fixture.split("//- ").skip(1) {
            let (name, text) = part.split_once('\n').unwrap();
            scratch.write(name.trim(), text);
        }
        scratch
    }

    /// A copy of the files of a folder under `examples/`.
    pub fn example(name: &str) -> Scratch {
        Scratch::copy(&root().join("examples").join(name))
    }

    pub fn copy(folder: &Path) -> Scratch {
        let scratch = Scratch::new("");
        for entry in
            ignore::Walk::new(folder).map(Result::unwrap).filter(|entry| entry.path().is_file())
        {
            let name = entry.path().strip_prefix(folder).unwrap();
            scratch.write(name.to_str().unwrap(), std::fs::read(entry.path()).unwrap());
        }
        scratch
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
    }

    /// Replaces the first `old` in a file, which must have one.
    pub fn replace(&self, name: &str, old: &str, new: &str) {
        let text = self.read(name);
        assert!(text.contains(old), "{name} has no `{old}`");
        self.write(name, text.replacen(old, new, 1));
    }

    /// The binary, to run in this folder with a cache of its own.
    pub fn command(&self) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_balise"));
        command.current_dir(self.0.path()).env("BALISE_CACHE_DIR", self.path(".cache"));
        command.env_remove("BALISE_LOG");
        command
    }

    /// Runs the binary with arguments that spaces separate.
    pub fn run(&self, arguments: &str) -> Run {
        Run::of(self.command().args(arguments.split_whitespace()))
    }

    /// The JSON report of a run.
    pub fn json(&self, arguments: &str) -> Value {
        self.run(&format!("{arguments} --format json")).json()
    }
}

impl Run {
    pub fn of(command: &mut Command) -> Run {
        let output = command.output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Run {
            status: output.status.code().unwrap_or(-1),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout)
            .unwrap_or_else(|_| panic!("no JSON: {}{}", self.stdout, self.stderr))
    }
}
