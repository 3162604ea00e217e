//! A frame with one field changed a little.

use bytes::Bytes;
use rand::RngExt;
use rand::seq::IndexedRandom;

use super::memory::{Memory, Source};
use super::text;
use crate::dgmt::wire::MAX_FRAME_LEN;
use crate::dgmt::wire::parts::{Kind, Part, Shape, dissect};
use crate::seed::Stream;
use crate::sim::Tweak;

const MOST_CHANGES: u8 = 3;
/// A saved `variant` counts on this list.
const VARIATIONS: [Tweak; 6] =
    [Tweak::OneMore, Tweak::OneLess, Tweak::Zero, Tweak::Limit, Tweak::Another, Tweak::Earlier];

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

/// `frame` with a few of its fields changed in any way.
pub(super) fn vary(mut frame: Bytes, memory: &Memory, random: &mut Stream) -> Bytes {
    let parts = dissect(&frame, memory.revision).unwrap_or_default();
    for _ in 0..random.random_range(0..=MOST_CHANGES) {
        // The two smallest changes have the most ways to go.
        let tweaks = if random.random() { &VARIATIONS[..2] } else { &VARIATIONS };
        if let (Some(part), Some(&tweak)) = (parts.choose(random), tweaks.choose(random)) {
            frame = alter(&frame, (part.field.name, tweak), memory, random).unwrap_or(frame);
        }
    }
    frame
}

fn tweaked(
    Part { field, value }: &Part,
    tweak: Tweak,
    memory: &Memory,
    random: &mut Stream,
) -> Option<Bytes> {
    let source = if tweak == Tweak::Earlier { Source::Own } else { Source::Others };
    let (mut bytes, in_length) = (value.to_vec(), field.shape == Shape::Text && random.random());
    let resize = |bytes: &mut Vec<u8>, random: &mut Stream| match tweak {
        Tweak::OneLess => text::shorten(bytes, random),
        _ => {
            text::lengthen(bytes, random);
            Some(())
        }
    };
    if field.shape == Shape::Crypto
        && matches!(tweak, Tweak::OneMore | Tweak::OneLess)
        && random.random_ratio(7, 8)
        && let Some(resealed) = memory.sealer.reseal(value, memory.revision, random, resize)
    {
        return Some(resealed);
    }
    match tweak {
        Tweak::OneMore | Tweak::OneLess if in_length => resize(&mut bytes, random)?,
        Tweak::OneMore => carry(&mut bytes, |byte| byte.overflowing_add(1)),
        Tweak::OneLess => carry(&mut bytes, |byte| byte.overflowing_sub(1)),
        Tweak::Zero => return Some(field.blank()),
        Tweak::CutShort
            if matches!(field.shape, Shape::Text | Shape::Crypto) && bytes.len() > 1 =>
        {
            bytes.truncate(random.random_range(1..bytes.len() as u32) as usize)
        }
        Tweak::CutShort => return None,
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
