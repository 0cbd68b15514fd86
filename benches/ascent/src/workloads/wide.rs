//! Wide rows, joined on text keys.

use std::path::Path;

use crate::run::{total_of_relation, Mode, Total};
use crate::table::{self, Names};

pub fn run(data: &Path, mode: Mode) -> Result<Total, String> {
    let mut names = Names::default();
    let orders = table::interned::<7>(data, "order.tsv", &mut names)?;
    let customers = table::interned::<4>(data, "customer.tsv", &mut names)?;
    let products = table::interned::<3>(data, "product.tsv", &mut names)?;
    let cancelled = names.id("cancelled");
    Ok(total_of_relation! {
        mode, sale,

        relation order(u32, u32, u32, u32, u32, u32, u32) = orders.iter().map(|&row| row.into()).collect();
        relation customer(u32, u32, u32, u32) = customers.iter().map(|&row| row.into()).collect();
        relation product(u32, u32, u32) = products.iter().map(|&row| row.into()).collect();
        relation sale(u32, u32, u32, u32, u32, u32, u32, u32, u32);

        sale(id, name, city, segment, brand, category, depot, carrier, day) <--
            order(id, buyer, item, depot, carrier, day, status) if *status != cancelled,
            customer(buyer, name, city, segment),
            product(item, brand, category);
    })
}
