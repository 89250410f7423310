//! How much memory this process may use.

use std::fs;
use std::path::Path;

/// The machine's memory, or the tightest limit on this process's control group (v1 or v2).
pub fn memory_limit_bytes() -> Option<u64> {
    let memberships = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let group_limit = cgroup_limit(&memberships, Path::new("/sys/fs/cgroup"));
    crate::sys::physical_memory_bytes().into_iter().chain(group_limit).min()
}

fn cgroup_limit(memberships: &str, mount: &Path) -> Option<u64> {
    let limit_of = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (root, files): (_, &[_]) = match controllers {
            "" => (mount.to_owned(), &["memory.max", "memory.high"]),
            _ if controllers.split(',').any(|name| name == "memory") => {
                (mount.join("memory"), &["memory.limit_in_bytes"])
            }
            _ => return None,
        };
        // Limits are inherited, and a container may see its own group as the root.
        Path::new(group.trim_start_matches('/'))
            .ancestors()
            .map(|group| root.join(group))
            .flat_map(|group| files.iter().map(move |file| group.join(file)))
            .filter_map(|path| fs::read_to_string(path).ok()?.trim().parse::<u64>().ok())
            .min()
    };
    memberships.lines().filter_map(limit_of).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_the_tightest_limit_in_either_hierarchy() {
        let mount = tempfile::tempdir().unwrap();
        for (path, limit) in [
            ("memory/memory.limit_in_bytes", "9223372036854771712"),
            ("memory/jobs/memory.limit_in_bytes", "3000"),
            ("memory/jobs/one/memory.limit_in_bytes", "5000"),
            ("user/memory.max", "7000\n"),
            ("user/app/memory.max", "max\n"),
        ] {
            let path = mount.path().join(path);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, limit).unwrap();
        }
        assert_eq!(cgroup_limit("5:cpu:/x\n4:memory:/jobs/one\n0::/\n", mount.path()), Some(3000));
        assert_eq!(cgroup_limit("0::/user/app\n", mount.path()), Some(7000));
        assert_eq!(cgroup_limit("0::/elsewhere\n", mount.path()), None);
    }
}
