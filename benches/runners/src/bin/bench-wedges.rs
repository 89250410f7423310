//! A baseline for 4-cycles: adds up degree-ordered wedges in memory, on one thread.
//!
//! It reads each edge of a simple graph once from standard input, and times only the counting.

use std::time::Instant;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let text = std::io::read_to_string(std::io::stdin())?;
    let ends: Vec<usize> = text.split_whitespace().map(str::parse).collect::<Result<_, _>>()?;
    let count = ends.iter().max().map_or(0, |last| last + 1);
    let mut degrees = vec![0u32; count];
    ends.iter().for_each(|&end| degrees[end] += 1);
    let mut order = Vec::from_iter(0..count);
    order.sort_by_key(|&id| degrees[id]);
    let mut ranks = vec![0; count];
    (0u32..).zip(order).for_each(|(rank, id)| ranks[id] = rank);
    let mut lists = vec![Vec::new(); count];
    for &[source, target] in ends.as_chunks().0 {
        lists[ranks[source] as usize].push(ranks[target]);
        lists[ranks[target] as usize].push(ranks[source]);
    }
    lists.iter_mut().for_each(|list| list.sort_unstable());

    let (start, mut wedges, mut cycles) = (Instant::now(), vec![0u32; count], 0u64);
    for root in 0..count as u32 {
        let lesser =
            |vertex: u32| lists[vertex as usize].iter().take_while(move |&&other| other < root);
        for &middle in lesser(root) {
            for &end in lesser(middle) {
                cycles += u64::from(wedges[end as usize]);
                wedges[end as usize] += 1;
            }
        }
        lesser(root).for_each(|&middle| lesser(middle).for_each(|&end| wedges[end as usize] = 0));
    }
    println!("{{\"seconds\": {}, \"subgraphs\": {cycles}}}", start.elapsed().as_secs_f64());
    Ok(())
}
