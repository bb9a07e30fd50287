//! Where HLL files name what the B declares.

use rustc_hash::FxHashSet;

use crate::ide::hll::paths;
use crate::ide::{Access, Occurrence};
use crate::requirements::{self, Mention};
use crate::{Db, FileKind, Location, SourceFile, Workspace};

/// The segments of paths that are named after one of these occurrences of a B name, in path and
/// text order.
pub fn mentions<'db>(
    db: &'db Db,
    name: &str,
    occurrences: &[Occurrence],
) -> Vec<(Location, &'db Mention)> {
    let places: FxHashSet<Location> = occurrences.iter().map(|found| found.location).collect();
    let mut found = Vec::new();
    for file in holders(db, name) {
        for mention in requirements::mentions(db, file) {
            if paths::declaration(db, &mention.target).is_some_and(|it| places.contains(&it)) {
                found.push((Location { file, range: mention.range }, mention));
            }
        }
    }
    found.dedup_by_key(|(place, _)| *place);
    found
}

/// The occurrences of a B name, followed by those in HLL files.
pub fn with_mentions(db: &Db, name: &str, mut occurrences: Vec<Occurrence>) -> Vec<Occurrence> {
    for (location, _) in mentions(db, name, &occurrences) {
        occurrences.push(Occurrence { location, access: Access::Read });
    }
    occurrences
}

/// The HLL files in which a name may occur.
pub fn holders(db: &Db, name: &str) -> Vec<SourceFile> {
    let files = Workspace::get(db).files(db).iter().copied();
    let files = files.filter(|file| FileKind::of(file.path(db)) == Some(FileKind::Hll));
    files.filter(|file| file.text(db).contains(name)).collect()
}
