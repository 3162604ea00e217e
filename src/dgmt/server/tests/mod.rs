//! Stories told to the server in frames. Answer codes are written as the specification's numbers.

mod accounts;
mod bench;
mod connections;
mod games;
mod lobbies;
mod properties;
mod revisions;

use self::bench::*;
use super::*;
use crate::dgmt::names::defence::{Defence, Defences};
use crate::dgmt::wire::*;
