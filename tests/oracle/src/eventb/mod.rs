//! Event-B projects. There is no generator yet, and the driver skips a project without files.

use crate::Project;

pub(crate) fn project(_seed: u64) -> Project {
    Project::default()
}
