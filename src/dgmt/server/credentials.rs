//! What a user name, a password and an email address look like.

use std::ops::RangeInclusive;

use crate::dgmt::wire::Revision;

/// The longest is what JOIN_LOBBY can carry.
const PASSWORD_LENGTH: RangeInclusive<usize> = 6..=255;

pub(crate) fn is_username(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '_' | '.' | '-'))
}

pub(crate) fn is_password(password: &str, revision: Revision) -> bool {
    let has = |kind: fn(&char) -> bool| password.chars().any(|c| kind(&c));
    let is_varied = match revision {
        Revision::V1_2_0_1 => has(char::is_ascii_alphanumeric) && has(char::is_ascii_punctuation),
        Revision::V1_1_0_1 => {
            has(char::is_ascii_digit)
                && has(char::is_ascii_lowercase)
                && has(char::is_ascii_uppercase)
                && has(|c| "@#$%^&+=".contains(*c))
        }
    };
    PASSWORD_LENGTH.contains(&password.len())
        && password.chars().all(|c| c.is_ascii_graphic() || c == ' ')
        && is_varied
}

/// What a password must have in it, in words.
pub(crate) fn password_rule(revision: Revision) -> &'static str {
    match revision {
        Revision::V1_2_0_1 => "a letter or digit and a punctuation mark",
        Revision::V1_1_0_1 => "a digit, a lower-case letter, a capital and one of @#$%^&+=",
    }
}

pub(super) fn is_email(email: &str) -> bool {
    let is_part =
        |part: &str| !part.is_empty() && part.chars().all(|c| c.is_ascii_graphic() && c != '@');
    email.split_once('@').is_some_and(|(local, domain)| is_part(local) && is_part(domain))
}
