//! What a user name, a password and an email address look like.

use std::ops::RangeInclusive;

/// The longest is what JOIN_LOBBY can carry.
const PASSWORD_LENGTH: RangeInclusive<usize> = 6..=255;

pub(crate) fn is_username(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '_' | '.' | '-'))
}

pub(crate) fn is_password(password: &str) -> bool {
    PASSWORD_LENGTH.contains(&password.len())
        && password.chars().all(|c| c.is_ascii_graphic() || c == ' ')
        && password.chars().any(|c| c.is_ascii_alphanumeric())
        && password.chars().any(|c| c.is_ascii_punctuation())
}

pub(super) fn is_email(email: &str) -> bool {
    let is_part =
        |part: &str| !part.is_empty() && part.chars().all(|c| c.is_ascii_graphic() && c != '@');
    email.split_once('@').is_some_and(|(local, domain)| is_part(local) && is_part(domain))
}
