//! Applies edits to text: one case's outright, or many cases' behind a run-time switch.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::lists::{Case, Edit, Fallible, read};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Manner {
    Outright,
    /// Old and new are Rust expressions of one type, and `crate::planted` picks between them.
    Switched,
}

struct Span<'a> {
    range: Range<usize>,
    id: &'a str,
    edit: &'a Edit,
}

/// The new text of each file in `folder` that `cases` edit, by its full path.
pub fn apply<'a>(
    folder: &Path,
    cases: impl IntoIterator<Item = &'a Case>,
    manner: Manner,
) -> Fallible<BTreeMap<PathBuf, String>> {
    let mut files: BTreeMap<PathBuf, Vec<(&str, &Edit)>> = BTreeMap::new();
    for case in cases {
        for edit in &case.edits {
            files.entry(folder.join(&edit.file)).or_default().push((&case.id, edit));
        }
    }
    let rewrite = |(path, edits): (PathBuf, Vec<(&str, &Edit)>)| {
        let text = read(&path)?;
        let spans = edits.into_iter().map(|(id, edit)| locate(&text, id, edit));
        let mut spans = spans.collect::<Fallible<Vec<_>>>()?;
        spans.sort_by_key(|span| (span.range.start, std::cmp::Reverse(span.range.end)));
        Ok((path, render(&text, 0..text.len(), &spans, manner)?))
    };
    files.into_iter().map(rewrite).collect()
}

fn locate<'a>(text: &str, id: &'a str, edit: &'a Edit) -> Fallible<Span<'a>> {
    let only = |text: &str, part: &str| match text.match_indices(part).collect::<Vec<_>>()[..] {
        [(place, _)] => Ok(place),
        ref all => {
            Err(format!("{id}: {} has `{part}` {} times, not once", edit.file.display(), all.len()))
        }
    };
    let within = edit.within.as_ref().unwrap_or(&edit.old);
    let start = only(text, within)? + only(within, &edit.old)?;
    Ok(Span { range: start..start + edit.old.len(), id, edit })
}

/// `range` of `text` with `spans` applied. They are in order, each before those inside it.
fn render(text: &str, range: Range<usize>, mut spans: &[Span], manner: Manner) -> Fallible<String> {
    let (mut rendered, mut done) = (String::new(), range.start);
    while let [span, rest @ ..] = spans {
        let (inner, later) =
            rest.split_at(rest.partition_point(|it| it.range.start < span.range.end));
        let (id, new) = (span.id, &span.edit.new);
        let is_switched = manner == Manner::Switched && !span.edit.inert;
        let fits = |it: &Span| is_switched && it.id != id && it.range.end <= span.range.end;
        if let Some(other) = inner.iter().find(|it| !fits(it)) {
            return Err(format!("{id} and {} overlap in {}", other.id, span.edit.file.display()));
        }
        rendered += &text[done..span.range.start];
        if is_switched {
            let old = render(text, span.range.clone(), inner, manner)?;
            rendered += &format!("(if crate::planted({id:?}) {{ {new} }} else {{ {old} }})");
        } else {
            rendered += new;
        }
        (done, spans) = (span.range.end, later);
    }
    Ok(rendered + &text[done..range.end])
}
