//! Where accounts are kept.

use std::cell::RefCell;
use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, VecDeque};
use std::rc::Rc;

use crate::node::LinkId;

/// A store that may take its time, since hashing and writing to disk must not hold up the network.
///
/// The server polls after every input, so a store that answers later has its driver give the server
/// an [`Input::Timer`](crate::node::Input::Timer). A link has one request under way at most.
pub(crate) trait AccountStore {
    fn submit(&mut self, link: LinkId, request: StoreRequest);

    /// An answer that is ready. Every request gets exactly one, in any order.
    fn poll(&mut self) -> Option<(LinkId, StoreAnswer)>;
}

/// It holds a password in the clear, and so is not `Debug`.
pub(crate) enum StoreRequest {
    Create {
        username: String,
        display_name: String,
        email: String,
        password: String,
    },
    Verify {
        username: String,
        password: String,
    },
    /// The answer is `Taken` or `UnknownUser`.
    Find {
        username: String,
    },
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum StoreAnswer {
    /// The account will survive a crash.
    Created,
    Taken,
    Verified {
        display_name: String,
    },
    UnknownUser,
    WrongPassword,
    /// The store cannot tell. DGMT has no code for this, so the connection closes.
    Failed,
}

/// Accounts in memory. A clone shares them, so they outlive a crashed server; it does not share the
/// answers under way, which belong to one server's links.
#[derive(Default)]
pub(crate) struct MemoryAccounts {
    accounts: Rc<RefCell<BTreeMap<String, Account>>>,
    answers: VecDeque<(LinkId, StoreAnswer)>,
}

struct Account {
    display_name: String,
    password: String,
}

impl Clone for MemoryAccounts {
    fn clone(&self) -> Self {
        Self { accounts: Rc::clone(&self.accounts), answers: VecDeque::new() }
    }
}

impl AccountStore for MemoryAccounts {
    fn submit(&mut self, link: LinkId, request: StoreRequest) {
        let mut accounts = self.accounts.borrow_mut();
        let answer = match request {
            StoreRequest::Create { username, display_name, password, .. } => {
                match accounts.entry(username) {
                    Entry::Occupied(_) => StoreAnswer::Taken,
                    Entry::Vacant(place) => {
                        place.insert(Account { display_name, password });
                        StoreAnswer::Created
                    }
                }
            }
            StoreRequest::Find { username } => {
                accounts.get(&username).map_or(StoreAnswer::UnknownUser, |_| StoreAnswer::Taken)
            }
            StoreRequest::Verify { username, password } => match accounts.get(&username) {
                None => StoreAnswer::UnknownUser,
                Some(account) if account.password != password => StoreAnswer::WrongPassword,
                Some(account) => {
                    StoreAnswer::Verified { display_name: account.display_name.clone() }
                }
            },
        };
        self.answers.push_back((link, answer));
    }

    fn poll(&mut self) -> Option<(LinkId, StoreAnswer)> {
        self.answers.pop_front()
    }
}
