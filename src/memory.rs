//! How much memory the process may have, by the machine and by the control groups that it is in.

use std::path::Path;
use std::sync::OnceLock;

/// How many quarters of the memory a run may use by default. More admits larger models, and risks that the system kills
/// the process before the limit is reported.
const DEFAULT_QUARTERS: u64 = 3;

/// The default limit on memory, as a share of what is left beside the bytes that are `taken`. `None` if the system does
/// not tell what it has.
pub(crate) fn default_limit(taken: u64) -> Option<u64> {
    static AVAILABLE: OnceLock<Option<u64>> = OnceLock::new();
    Some(
        AVAILABLE.get_or_init(|| available(Path::new("/"))).as_ref()?.saturating_sub(taken) / 4
            * DEFAULT_QUARTERS,
    )
}

/// The least of the machine's memory and the limits of the process's groups and of all above them. A container may see
/// only the top of the path that it is told, so a folder that is missing is passed over.
fn available(root: &Path) -> Option<u64> {
    let first_number = |path: &Path| -> Option<u64> {
        std::fs::read_to_string(path).ok()?.split_whitespace().find_map(|word| word.parse().ok())
    };
    let mut least = first_number(&root.join("proc/meminfo"))? * 1024;
    let memberships =
        std::fs::read_to_string(root.join("proc/self/cgroup")).unwrap_or_else(|_| "0::/".to_owned());
    for line in memberships.lines() {
        let (mount, file, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => ("sys/fs/cgroup", "memory.max", group),
            [_, controllers, group] if controllers.split(',').any(|it| it == "memory") => {
                ("sys/fs/cgroup/memory", "memory.limit_in_bytes", group)
            }
            _ => continue,
        };
        let folders = Path::new(group.trim_start_matches('/')).ancestors();
        least = folders
            .filter_map(|folder| first_number(&root.join(mount).join(folder).join(file)))
            .fold(least, u64::min);
    }
    Some(least)
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_tightest_group_counts() {
        let v1 = "5:cpu:/a\n4:memory:/a/b\n0::/";
        for (groups, files, expected) in [
            ("0::/", &[("memory.max", "max")][..], 8 << 20),
            ("0::/a/b", &[("a/b/memory.max", "max"), ("a/memory.max", "5000"), ("c/memory.max", "1")], 5000),
            ("0::/outside/the/container", &[("memory.max", "6000")], 6000),
            (
                v1,
                &[
                    ("memory/a/b/memory.limit_in_bytes", "7000"),
                    ("memory/memory.limit_in_bytes", "9223372036854771712"),
                ],
                7000,
            ),
        ] {
            let root = tempfile::tempdir().unwrap();
            let limits = files.iter().map(|&(name, text)| (format!("sys/fs/cgroup/{name}"), text));
            for (name, text) in limits
                .chain([("proc/self/cgroup".into(), groups), ("proc/meminfo".into(), "MemTotal: 8192 kB")])
            {
                std::fs::create_dir_all(root.path().join(&name).parent().unwrap()).unwrap();
                std::fs::write(root.path().join(name), text).unwrap();
            }
            assert_eq!(super::available(root.path()), Some(expected), "{groups}");
        }
    }
}
