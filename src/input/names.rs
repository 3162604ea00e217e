//! Names as people type them.

/// How many choices an error lists.
const MAX_LISTED: usize = 40;
/// How many characters of a user's text an error repeats.
const MAX_EXCERPT: usize = 60;

/// Whether two names are equal but for letter case, and `-` against `_`.
pub(crate) fn same_name(one: &str, other: &str) -> bool {
    folded(one).eq(folded(other))
}

/// The index of `word` among `names`, or a message with the allowed ones and any near miss.
pub(crate) fn choose(what: &str, word: &str, names: &[impl AsRef<str>]) -> Result<usize, String> {
    let names = || names.iter().map(AsRef::as_ref);
    if let Some(index) = names().position(|name| same_name(name, word)) {
        return Ok(index);
    }
    let word = excerpt(word);
    let Some(nearest) = names().min_by_key(|name| distance(name, &word)) else {
        return Err(format!("unknown {what} `{word}`; none is allowed here"));
    };
    let mut allowed = names().take(MAX_LISTED).collect::<Vec<_>>().join(", ");
    if let more @ 1.. = names().skip(MAX_LISTED).count() {
        allowed += &format!(" and {more} more");
    }
    // A far-fetched guess would send the user the wrong way.
    let (is_far, edits) = distance(nearest, &word);
    if is_far && edits > nearest.chars().count() / 3 {
        return Err(format!("unknown {what} `{word}`. Allowed: {allowed}"));
    }
    Err(format!("unknown {what} `{word}`; did you mean `{nearest}`? Allowed: {allowed}"))
}

/// The variant of `T` that `word` names.
pub(crate) fn choose_variant<T>(what: &str, word: &str) -> Result<T, String>
where
    T: strum::VariantArray + Copy + Into<&'static str>,
{
    let names: Vec<&str> = T::VARIANTS.iter().map(|&variant| variant.into()).collect();
    Ok(T::VARIANTS[choose(what, word, &names)?])
}

/// The start of `text`, fit for one line of a terminal.
pub(super) fn excerpt(text: &str) -> String {
    let printable = |c: char| if c.is_control() { ' ' } else { c };
    let cut = text.chars().nth(MAX_EXCERPT).map(|_| '…');
    text.chars().take(MAX_EXCERPT).map(printable).chain(cut).collect()
}

fn folded(name: &str) -> impl Iterator<Item = char> {
    name.trim().chars().flat_map(char::to_lowercase).map(|c| if c == '_' { '-' } else { c })
}

/// A name that `word` is a part of comes first, since an abbreviation is many edits from its name.
fn distance(name: &str, word: &str) -> (bool, usize) {
    let (name, word): (String, String) = (folded(name).collect(), folded(word).collect());
    let edits = strsim::osa_distance(&name, &word);
    let is_near = edits <= 1 || (word.len() >= 3 && name.contains(&word));
    (!is_near, edits)
}
