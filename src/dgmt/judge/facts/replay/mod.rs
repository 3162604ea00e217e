//! A game played again from its signed rounds, by a second, plain implementation of the rules.

mod reading;
mod table;
mod well;

pub(crate) use reading::{Cuts, Mismatch, Reading};
pub(crate) use table::{LAG, Table};
