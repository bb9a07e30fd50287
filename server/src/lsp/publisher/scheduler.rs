//! Chooses the goals that the pool proves, and their order: those at the cursor, then the open
//! files, then the rest.

use std::path::{Path, PathBuf};

use analysis::SourceFile;
use analysis::obligations::proving::CachedUnknown;
use rustc_hash::FxHashSet;

use super::{FileStates, Scope};
use crate::lsp::extensions::ProveOn;
use crate::lsp::file_goals::FileGoals;
use crate::lsp::model_checking::Mode;
use crate::lsp::pool::{Job, Pool};
use crate::lsp::snapshot::{Session, Snapshot};

/// The user's wish to have a file, or one operation of it, proved.
pub struct ProofRequest {
    path: PathBuf,
    operation: Option<String>,
    unknown: CachedUnknown,
}

#[derive(Default)]
pub struct Scheduler {
    cursor_path: PathBuf,
    cursor_offset: u32,
    /// The requests whose files have not had their goals listed yet.
    requests: Vec<ProofRequest>,
    /// The jobs that earlier requests stand for, by their digests.
    requested: FxHashSet<u128>,
}

impl ProofRequest {
    /// A command gives unknown goals another try.
    pub fn by_command(path: PathBuf, operation: Option<String>) -> ProofRequest {
        ProofRequest { path, operation, unknown: CachedUnknown::Retry }
    }

    pub fn by_saving(path: PathBuf) -> ProofRequest {
        ProofRequest { path, operation: None, unknown: CachedUnknown::Accept }
    }

    fn covers(&self, job: &Job) -> bool {
        self.operation.as_ref().is_none_or(|operation| operation == job.operation())
    }
}

impl Scheduler {
    pub fn move_cursor(&mut self, path: PathBuf, offset: u32) {
        (self.cursor_path, self.cursor_offset) = (path, offset);
    }

    pub fn request(&mut self, request: ProofRequest) {
        self.requests.push(request);
    }

    /// Drops every request.
    pub fn cancel(&mut self) {
        self.requests.clear();
        self.requested.clear();
    }

    pub fn mode(&self, session: &Session) -> Mode {
        if session.settings.prove_on == ProveOn::Change && !session.is_cancelled {
            Mode::Automatic
        } else {
            Mode::OnRequest
        }
    }

    /// Whether the user has asked for some goal of a file.
    pub fn is_requested(&self, path: &Path, files: &FileStates) -> bool {
        let mut jobs = files.get(path).and_then(|file| file.goals()).map(FileGoals::jobs);
        self.requests.iter().any(|request| request.path == path)
            || jobs.iter_mut().flatten().any(|job| self.requested.contains(&job.digest))
    }

    /// Tells the pool what to prove of the files in `to_prove`, and gives those jobs' digests.
    pub fn schedule(
        &mut self,
        snapshot: &Snapshot,
        pool: &Pool,
        files: &FileStates,
        to_prove: &[SourceFile],
        scope: Scope,
    ) -> FxHashSet<u128> {
        let goals_of = |path: &Path| files.get(path)?.goals_at(snapshot.session.revision);
        for request in std::mem::take(&mut self.requests) {
            match goals_of(&request.path) {
                Some(goals) => self.accept(&request, goals, pool),
                // The file may be a closed one, which a pass over the whole workspace will list.
                None if scope == Scope::OpenFiles => self.requests.push(request),
                None => {}
            }
        }

        let mut paths: Vec<&Path> = to_prove.iter().map(|file| file.path(&snapshot.db)).collect();
        paths.sort_by_key(|path| **path != self.cursor_path);
        let mut jobs: Vec<&Job> = Vec::new();
        for path in paths {
            let offset = if *path == self.cursor_path { self.cursor_offset } else { 0 };
            if let Some(goals) = goals_of(path) {
                jobs.extend(goals.jobs_near(offset));
            }
        }
        if scope == Scope::Workspace {
            let live: FxHashSet<u128> = jobs.iter().map(|job| job.digest).collect();
            self.requested.retain(|digest| live.contains(digest));
            pool.prune(&live);
        }

        if self.mode(&snapshot.session) == Mode::OnRequest {
            jobs.retain(|job| self.requested.contains(&job.digest));
        }
        jobs.retain(|job| !pool.has_answered(job.digest));
        pool.want(jobs.iter().copied().cloned().collect(), snapshot.session.revision);
        jobs.iter().map(|job| job.digest).collect()
    }

    fn accept(&mut self, request: &ProofRequest, goals: &FileGoals, pool: &Pool) {
        for job in goals.jobs().filter(|job| request.covers(job)) {
            self.requested.insert(job.digest);
            if request.unknown == CachedUnknown::Retry {
                pool.retry(job.digest);
            }
        }
    }
}
