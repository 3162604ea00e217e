//! Crowds and soaks.
