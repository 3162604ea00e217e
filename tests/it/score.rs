//! The lists of `cargo bench --bench score` still fit the source.

#[path = "../../benches/score/edits.rs"]
mod edits;
#[expect(dead_code, reason = "only the bench searches")]
#[path = "../../benches/score/lists.rs"]
mod lists;

use std::path::Path;

use self::edits::Manner;

#[test]
fn every_edit_of_the_score_applies_exactly_once() {
    let mut errors = Vec::new();
    for subject in lists::load().unwrap() {
        let folder = Path::new(lists::ROOT).join(&subject.folder);
        for case in &subject.cases {
            assert!(
                case.edits.iter().any(|edit| !edit.inert && edit.old != edit.new),
                "{}",
                case.id
            );
            errors.extend(edits::apply(&folder, [case], Manner::Outright).err());
        }
        if subject.starter.is_none() {
            errors.extend(edits::apply(&folder, &subject.cases, Manner::Switched).err());
        }
    }
    assert!(errors.is_empty(), "mend these as docs/score.md says:\n{}", errors.join("\n"));
}
