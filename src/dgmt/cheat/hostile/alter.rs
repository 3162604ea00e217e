//! A frame with one field changed a little.

use bytes::Bytes;
use rand::RngExt;
use rand::seq::IndexedRandom;

use super::memory::{Memory, Source};
use crate::dgmt::wire::MAX_FRAME_LEN;
use crate::dgmt::wire::parts::{Kind, Part, Shape, dissect};
use crate::seed::Stream;
use crate::sim::Tweak;

/// `None` if the frame lacks that field, or would no longer be a message of its revision.
pub(super) fn alter(
    frame: &Bytes,
    (name, tweak): (&str, Tweak),
    memory: &Memory,
    random: &mut Stream,
) -> Option<Bytes> {
    let (kind, mut parts) = (Kind::of(frame), dissect(frame, memory.revision)?);
    let places: Vec<usize> =
        (0..parts.len()).filter(|&place| parts[place].field.name == name).collect();
    let place = *places.choose(random)?;
    if (parts[place].field.shape, tweak) == (Shape::Text, Tweak::Limit) {
        return with_longest_text(kind, &parts, place, memory, random);
    }
    if (parts[place].field.shape, tweak) == (Shape::Count, Tweak::OneLess) {
        drop_an_entry(&mut parts, place, random)?;
    }
    parts[place].value = tweaked(&parts[place], tweak, memory, random)?;
    reassemble(kind, parts, memory, random).filter(|frame| memory.keeps_revision(frame))
}

fn tweaked(
    Part { field, value }: &Part,
    tweak: Tweak,
    memory: &Memory,
    random: &mut Stream,
) -> Option<Bytes> {
    let source = if tweak == Tweak::Earlier { Source::Own } else { Source::Others };
    let (mut bytes, in_length) = (value.to_vec(), field.shape == Shape::Text && random.random());
    match tweak {
        Tweak::OneMore if in_length => {
            let own = bytes.choose(random).copied().unwrap_or(b'0');
            let letter = *[own, b' ', b'\t', random.random_range(b'!'..=b'~')].choose(random)?;
            bytes.insert(random.random_range(0..=bytes.len()), letter);
        }
        Tweak::OneLess if in_length => {
            // One letter, or one word between two marks.
            let at = random.random_range(0..=bytes.len().checked_sub(1)?);
            let word = |bytes: &mut dyn Iterator<Item = &u8>| {
                bytes.take_while(|it| it.is_ascii_alphanumeric()).count()
            };
            let whole =
                at - word(&mut bytes[..at].iter().rev())..at + word(&mut bytes[at..].iter());
            bytes.drain(if random.random() || whole.is_empty() { at..at + 1 } else { whole });
        }
        Tweak::OneMore => carry(&mut bytes, |byte| byte.overflowing_add(1)),
        Tweak::OneLess => carry(&mut bytes, |byte| byte.overflowing_sub(1)),
        Tweak::Zero => return Some(field.blank()),
        Tweak::Limit => bytes.fill(u8::MAX),
        Tweak::Another | Tweak::Earlier if field.shape == Shape::Frame => {
            return memory.peer_frame(Some(source), random);
        }
        Tweak::Another | Tweak::Earlier => {
            let values = memory.values();
            let others: Vec<_> =
                values.of(*field).filter(|it| it.0 == source && it.1 != value).collect();
            return others.choose(random).map(|(_, value)| (*value).clone());
        }
    }
    Some(bytes.into())
}

/// Steps a big-endian number, with wrap-around.
fn carry(number: &mut [u8], step: impl Fn(u8) -> (u8, bool)) {
    for byte in number.iter_mut().rev() {
        let (stepped, has_wrapped) = step(*byte);
        *byte = stepped;
        if !has_wrapped {
            break;
        }
    }
}

/// Takes any one entry out of the list whose count is at `place`.
fn drop_an_entry(parts: &mut Vec<Part>, place: usize, random: &mut Stream) -> Option<()> {
    let count = parts[place].value[0];
    let entry = usize::from(random.random_range(0..=count.checked_sub(1)?));
    let (first, rest) = parts[place + 1..].split_first()?;
    if let Some(width) =
        rest.iter().position(|part| part.field == first.field).map(|place| place + 1)
    {
        parts.drain(place + 1 + entry * width..place + 1 + (entry + 1) * width);
    }
    Some(())
}

fn with_longest_text(
    kind: Kind,
    parts: &[Part],
    place: usize,
    memory: &Memory,
    random: &mut Stream,
) -> Option<Bytes> {
    let mut with_length = |length: usize| {
        let (mut parts, mut text) = (parts.to_vec(), parts[place].value.to_vec());
        text.resize(length, b'x');
        parts[place].value = text.into();
        reassemble(kind, parts, memory, random)
    };
    let (mut fits, mut too_long) = (parts[place].value.len(), MAX_FRAME_LEN);
    while too_long - fits > 1 {
        let middle = fits.midpoint(too_long);
        if with_length(middle).is_some() { fits = middle } else { too_long = middle }
    }
    with_length(fits)
}

/// A changed code or count may call for fields that the frame did not have, or do without some.
fn reassemble(
    kind: Kind,
    mut parts: Vec<Part>,
    memory: &Memory,
    random: &mut Stream,
) -> Option<Bytes> {
    let mut values = None;
    kind.assemble(memory.revision, |field| {
        match parts.iter().position(|part| part.field == field) {
            Some(place) => parts.remove(place).value,
            None => values.get_or_insert_with(|| memory.values()).plausible(field, random),
        }
    })
}
