mod files;
mod play;
mod scoring;

use super::BotSpec;

fn bot(name: &str) -> BotSpec {
    BotSpec::find(name).unwrap()
}
