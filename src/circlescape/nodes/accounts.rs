//! The master's accounts, in memory and on its disk.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::rc::Rc;

use crate::circlescape::names::Refusal;

/// Passwords by name. It outlives the master's crashes.
pub(in crate::circlescape) type Disk = Rc<RefCell<BTreeMap<String, String>>>;

pub(super) struct Accounts {
    passwords: BTreeMap<String, String>,
    disk: Disk,
}

impl Accounts {
    pub fn load(disk: Disk) -> Self {
        let passwords = disk.borrow().clone();
        Self { passwords, disk }
    }

    pub fn save(&self) {
        self.disk.borrow_mut().clone_from(&self.passwords);
    }

    pub fn register(&mut self, name: String, password: String, email: &str) -> Result<(), Refusal> {
        let has_parts = |(user, domain): (&str, &str)| !user.is_empty() && domain.contains('.');
        if !(1..=16).contains(&name.len()) || !name.bytes().all(|it| it.is_ascii_alphanumeric()) {
            Err(Refusal::BadName)
        } else if !(8..=64).contains(&password.len()) {
            Err(Refusal::BadPassword)
        } else if email.len() > 254 || !email.split_once('@').is_some_and(has_parts) {
            Err(Refusal::BadEmail)
        } else if let Entry::Vacant(entry) = self.passwords.entry(name) {
            entry.insert(password);
            Ok(())
        } else {
            Err(Refusal::NameTaken)
        }
    }

    pub fn log_in(&self, name: &str, password: &str) -> Result<(), Refusal> {
        let known = self.passwords.get(name).ok_or(Refusal::UnknownUser)?;
        if known == password { Ok(()) } else { Err(Refusal::WrongPassword) }
    }
}
