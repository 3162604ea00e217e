//! The integration tests, as modules of one binary so that they are linked once.

mod abendstern;
mod bench;
mod capture;
mod circlescape;
mod explore;
mod external;
mod faults;
mod graveyard;
mod invariants;
mod live;
mod matches;
mod mistakes;
mod pages;
mod perft;
mod product;
mod released;
mod revisions;
mod run;
mod scenario_files;
mod stories;
mod support;
mod traces;
mod tune;
mod vectors;
mod wire;
