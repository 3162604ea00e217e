//! A find, as a file and as an entry of a record.

use super::protocols::Frontend;
use crate::explore::Find;
use crate::explore::shard::SavedFind;
use crate::sim::scenario::ScenarioFile;
use crate::text::count;

/// A find as a scenario file that expects its violation.
pub(super) fn find_file<P: Frontend>(find: &Find<P>) -> String {
    let summary = format!(
        "Violates {}: {}",
        find.violation.invariant,
        crate::text::headline(&find.violation.detail)
    );
    ScenarioFile::repeating(find.scenario.clone(), find.expect.clone(), Some(summary)).to_toml()
}

pub(super) fn describe<P: Frontend>(find: &Find<P>) -> SavedFind {
    let (invariant, setup) = (find.violation.invariant, &find.scenario.setup);
    let without: String =
        setup.without.iter().map(|defence| format!("-without-{defence}")).collect();
    SavedFind {
        invariant: invariant.to_owned(),
        rule: Some(find.violation.rule.to_owned()),
        seed: find.seed,
        detail: find.violation.detail.clone(),
        faults: find.scenario.listed_faults().iter().map(ToString::to_string).collect(),
        shrunk_from: find.shrunk_from,
        confirmed: find.confirmed,
        file: format!("{invariant}-{}{without}.toml", find.seed),
    }
}

pub(super) fn shrinking_now<P: Frontend>(runs: usize, best: &Find<P>) -> String {
    let faults = count(best.scenario.listed_faults().len(), "fault");
    format!("shrinking {}: {faults} left after {}", best.violation.invariant, count(runs, "run"))
}
