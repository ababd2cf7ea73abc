//! Printing how the cases ended.

use std::time::Duration;

use anyhow::{Result, ensure};

#[derive(Debug, PartialEq)]
pub enum Outcome {
    Passed,
    /// Holds the reason.
    Skipped(String),
    /// Holds all that is known of the cause.
    Failed(String),
}

impl Outcome {
    pub fn hung(limit: Duration, output: &str) -> Self {
        Self::Failed(format!("it did not finish within {limit:?}\n{output}"))
    }
}

#[derive(Default)]
pub struct Tally {
    passed: usize,
    failed: Vec<String>,
    skipped: Vec<String>,
}

impl Tally {
    pub fn record(&mut self, name: &str, outcome: Outcome) {
        match outcome {
            Outcome::Passed => {
                println!("ok      {name}");
                self.passed += 1;
            }
            Outcome::Skipped(reason) => self.skipped.push(format!("{name}: {reason}")),
            Outcome::Failed(message) => {
                println!("FAILED  {name}");
                message
                    .trim_end()
                    .lines()
                    .for_each(|line| println!("    {line}"));
                self.failed.push(name.to_owned());
            }
        }
    }

    /// Prints the summary. It is an error if any case failed.
    pub fn conclude(self, run: &str) -> Result<()> {
        self.skipped
            .iter()
            .for_each(|line| println!("skipped {line}"));
        self.failed
            .iter()
            .for_each(|name| println!("failed  {name}"));
        let (passed, failed, skipped) = (self.passed, self.failed.len(), self.skipped.len());
        println!("{run}: {passed} passed, {failed} failed, {skipped} skipped");
        ensure!(failed == 0, "the {run} run failed");
        Ok(())
    }
}
