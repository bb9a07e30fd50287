//! Strongly connected components, without recursion: chains of definitions can be very long.

pub struct Component {
    pub members: Vec<usize>,
    pub is_cycle: bool,
}

/// Tarjan's algorithm. A component comes after all those that it has edges to.
pub fn components<I: Iterator<Item = usize>>(
    count: usize,
    edges: impl Fn(usize) -> I,
) -> Vec<Component> {
    const UNSEEN: usize = usize::MAX;
    const PLACED: usize = usize::MAX - 1;
    // A node's number is its position on `open`, for as long as it is there.
    let mut low = vec![UNSEEN; count];
    let (mut found, mut open, mut path) = (Vec::new(), Vec::new(), Vec::new());
    for root in 0..count {
        let mut entering = (low[root] == UNSEEN).then_some(root);
        loop {
            if let Some(node) = entering.take() {
                low[node] = open.len();
                path.push((node, open.len(), edges(node)));
                open.push(node);
            }
            let Some((node, number, targets)) = path.last_mut() else { break };
            let (node, number) = (*node, *number);
            match targets.next() {
                Some(target) if low[target] == UNSEEN => entering = Some(target),
                Some(target) => low[node] = low[node].min(low[target]),
                None => {
                    path.pop();
                    if low[node] == number {
                        let members = open.split_off(number);
                        for &member in &members {
                            low[member] = PLACED;
                        }
                        let is_cycle =
                            members.len() > 1 || edges(node).any(|target| target == node);
                        found.push(Component { members, is_cycle });
                    } else if let Some(&(parent, ..)) = path.last() {
                        low[parent] = low[parent].min(low[node]);
                    }
                }
            }
        }
    }
    found
}
