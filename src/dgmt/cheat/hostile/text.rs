//! A text changed a little, so that it may fall on either side of any rule for names and passwords.

use rand::RngExt;
use rand::seq::IndexedRandom;

use crate::seed::Stream;

const KINDS_OF_LETTER: [fn(&u8) -> bool; 5] = [
    u8::is_ascii_digit,
    u8::is_ascii_lowercase,
    u8::is_ascii_uppercase,
    u8::is_ascii_punctuation,
    u8::is_ascii_alphanumeric,
];

/// It gains one of its own letters, or any other.
pub(super) fn lengthen(text: &mut Vec<u8>, random: &mut Stream) {
    let own = text.choose(random).copied().unwrap_or(b'0');
    let letters = [own, own, b' ', b'\t', 0x7f, random.random_range(b'!'..=b'~')];
    let letter = letters[random.random_range(0..letters.len() as u32) as usize];
    text.insert(random.random_range(0..=text.len()), letter);
}

/// It loses a letter, a word between two marks, all letters of one kind, or most of itself.
pub(super) fn shorten(text: &mut Vec<u8>, random: &mut Stream) -> Option<()> {
    let at = random.random_range(0..=text.len().checked_sub(1)?);
    let word = |bytes: &mut dyn Iterator<Item = &u8>| {
        bytes.take_while(|it| it.is_ascii_alphanumeric()).count()
    };
    let whole = at - word(&mut text[..at].iter().rev())..at + word(&mut text[at..].iter());
    match random.random_range(0..5_u8) {
        0 if !whole.is_empty() => _ = text.drain(whole),
        1 | 2 => {
            let is_lost = KINDS_OF_LETTER.choose(random)?;
            text.retain(|letter| !is_lost(letter));
        }
        3 => {
            for _ in 0..at {
                text.remove(random.random_range(0..text.len()));
            }
        }
        _ => _ = text.remove(at),
    }
    Some(())
}
