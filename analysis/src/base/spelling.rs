//! Suggestions for a misspelt name, and plurals.

/// The candidate that a name is most likely a misspelling of, or that differs from it by a prefix
/// only.
pub(crate) fn closest<T: AsRef<str>>(name: &str, candidates: impl Iterator<Item = T>) -> Option<T> {
    let bare = |name: &str| name.rsplit('.').next().unwrap_or_default().to_lowercase();
    let (wanted, tolerance) = (bare(name), name.len().min(9) / 3);
    let distance = |candidate: &str| {
        let candidate = bare(candidate);
        let is_near = candidate.len().abs_diff(wanted.len()) <= tolerance && wanted.len() < 200;
        is_near
            .then(|| strsim::osa_distance(&wanted, &candidate))
            .filter(|distance| *distance <= tolerance)
    };
    let ranked = candidates
        .filter(|it| it.as_ref() != name)
        .filter_map(|it| Some((distance(it.as_ref())?, it)));
    ranked
        .min_by(|left, right| (left.0, left.1.as_ref()).cmp(&(right.0, right.1.as_ref())))
        .map(|(_, near)| near)
}

/// A number with its noun: "1 file", "2 files".
pub(crate) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
