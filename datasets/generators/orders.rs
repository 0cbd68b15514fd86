//! A shop's orders, customers and products, with text in every column.

use std::io::{self, Write};
use std::path::Path;

use super::{Random, Scale, write_table};

const ORDERS: usize = 500_000;
const CUSTOMERS: usize = 60_000;
const PRODUCTS: usize = 20_000;
/// Each with its weight.
const STATUSES: [(&str, usize); 3] = [("delivered", 16), ("shipped", 3), ("cancelled", 1)];
const SEGMENTS: [(&str, usize); 3] = [("household", 7), ("business", 2), ("government", 1)];

pub fn generate(folder: &Path, scale: Scale, random: &mut Random) -> io::Result<()> {
    let (customers, products) = (scale.of(CUSTOMERS), scale.of(PRODUCTS));
    write_table(&folder.join("customer.tsv"), |table| {
        (0..customers).try_for_each(|id| {
            let (name, city) = (random.within(0..customers), random.popular(2_000));
            let segment = random.weighted(&SEGMENTS);
            writeln!(table, "customer-{id}@example.org\tCustomer Name {name}\tCity {city}\t{segment}")
        })
    })?;
    write_table(&folder.join("product.tsv"), |table| {
        (0..products).try_for_each(|id| {
            writeln!(table, "SKU-{id:08}\tBrand {}\tCategory {}", random.popular(500), random.within(0..60))
        })
    })?;
    write_table(&folder.join("order.tsv"), |table| {
        (0..scale.of(ORDERS)).try_for_each(|id| {
            let (customer, product) = (random.within(0..customers), random.popular(products));
            write!(table, "ORD-{id:010}\tcustomer-{customer}@example.org\tSKU-{product:08}\t")?;
            write!(table, "Depot {}\tCarrier {}\t", random.within(0..40), random.popular(12))?;
            let (month, day) = (random.within(1..13), random.within(1..29));
            writeln!(table, "2024-{month:02}-{day:02}\t{}", random.weighted(&STATUSES))
        })
    })
}
