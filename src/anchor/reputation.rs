//! The Reputation Registry. Values of different dimensions have different units, and anyone can
//! give one, so none is added to another.

use std::collections::BTreeMap;

use alloy_sol_types::sol;

use super::Chain;
use crate::model::chain::identity::Agent;
use crate::model::chain::values::Address;
use crate::model::error::Result;

const MAX_DECIMALS: u8 = 18;

// The tags are read as `bytes`, so that one which is not UTF-8 cannot hide all the others.
sol! {
    function readAllFeedback(uint256 agent, address[] from, string tag1, string tag2, bool withRevoked)
        returns (
            address[] clients, uint64[] indexes, int128[] values, uint8[] decimals,
            bytes[] tag1s, bytes[] tag2s, bool[] revoked
        );
}

#[derive(Debug)]
pub struct Dimension {
    pub tag1: String,
    pub tag2: String,
    pub feedback: Vec<Feedback>,
}

#[derive(Debug)]
pub struct Feedback {
    pub client: Address,
    /// From 1, for each client.
    pub index: u64,
    /// Exact, in decimal.
    pub value: String,
}

/// What `clients`, or else all, have said of an agent and not revoked.
pub fn read(
    chain: &Chain,
    registry: Address,
    agent: Agent,
    clients: &[Address],
) -> Result<Vec<Dimension>> {
    let (tag1, tag2) = Default::default();
    let call = readAllFeedbackCall {
        agent: agent.id,
        from: clients.into(),
        tag1,
        tag2,
        withRevoked: false,
    };
    by_dimension(&chain.call(registry, &call)?).ok_or_else(|| chain.rpc.nonsense("readAllFeedback"))
}

fn by_dimension(columns: &readAllFeedbackReturn) -> Option<Vec<Dimension>> {
    let mut dimensions = BTreeMap::<_, Vec<_>>::new();
    for (row, client) in columns.clients.iter().enumerate() {
        let tags = [columns.tag1s.get(row)?, columns.tag2s.get(row)?];
        let decimals = columns.decimals.get(row).filter(|it| **it <= MAX_DECIMALS)?;
        dimensions.entry(tags).or_default().push(Feedback {
            client: *client,
            index: *columns.indexes.get(row)?,
            value: fixed_point(*columns.values.get(row)?, usize::from(*decimals)),
        });
    }
    let dimensions = dimensions.into_iter().map(|(tags, feedback)| {
        let [tag1, tag2] = tags.map(|it| String::from_utf8_lossy(it).into_owned());
        Dimension { tag1, tag2, feedback }
    });
    Some(dimensions.collect())
}

fn fixed_point(value: i128, decimals: usize) -> String {
    let mut digits = format!("{:01$}", value.unsigned_abs(), decimals + 1);
    if decimals > 0 {
        digits.insert(digits.len() - decimals, '.');
    }
    if value < 0 { format!("-{digits}") } else { digits }
}
