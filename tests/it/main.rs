//! The integration tests, as modules of one binary so that they are linked once.

mod matches;
mod run;
mod stories;
mod support;
mod vectors;
mod wire;
