import os

from stereocodec.collection.walking import list_files, name_below


def make(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()


def names(root):
    return [name_below(root, path) for path in list_files(root, hidden=True).files]


def test_pipes_and_the_systems_own_files_are_set_apart(tmp_path):
    make(tmp_path, "z", ".mine", "a/b", ".DS_Store", "a/._b", "$RECYCLE.BIN/S-1/old.mpo")
    os.mkfifo(tmp_path / "pipe.mpo")
    listing = list_files(tmp_path)
    assert (listing.pipes, len(listing.litter)) == ([tmp_path / "pipe.mpo"], 3)
    assert names(tmp_path) == [".mine", "z", "a/b"]


def test_folders_that_link_to_each_other_do_not_multiply(tmp_path):
    for here in range(6):
        make(tmp_path, f"{here}/a")
        for there in {*range(6)} - {here}:
            (tmp_path / f"{here}/to{there}").symlink_to(f"../{there}")
    assert len(names(tmp_path)) == 6 * 6


def test_a_folder_that_linked_folders_share_is_listed_in_each(tmp_path):
    make(tmp_path, "calibration/k", "x/1", "y/2", "set/0")
    for scene in "xy":
        (tmp_path / "set" / scene).symlink_to(tmp_path / scene)
        (tmp_path / scene / "c").symlink_to(tmp_path / "calibration")
    assert names(tmp_path / "set") == ["0", "x/1", "x/c/k", "y/2", "y/c/k"]
