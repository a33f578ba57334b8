import pytest
from PIL import Image

from stereocodec import StereoCodecError
from stereocodec.collection.finding import find_sources

CITY = "{0}Img8bit/train/ulm/ulm_000001_000019_{0}Img8bit.png"


def make(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()


def search(folder, *roots, **options):
    found = find_sources([folder / root for root in roots] or [folder], **options)

    def relative(paths):
        return [path.relative_to(folder).as_posix() for path in paths]

    return {each.name: relative(each.paths) for each in found.sources}, relative(found.unpaired)


@pytest.mark.parametrize(
    ("name", "left", "right"),
    [
        ("art", "art/left.png", "art/right.png"),
        ("piano", "piano/im0.png", "piano/im1.png"),
        ("teddy", "teddy/im2.ppm", "teddy/im6.ppm"),
        ("dolls", "dolls/view1.png", "dolls/view5.png"),
        ("training/000046_10", "training/image_2/000046_10.png", "training/image_3/000046_10.png"),
        ("data/7", "image_02/data/7.png", "image_03/data/7.png"),
        ("train/ulm/ulm_000001_000019", CITY.format("left"), CITY.format("right")),
        ("0001", "left/0001.png", "right/0001.png"),
        ("0001", "Left/0001_L.png", "Right/0001_R.png"),
        ("a", "a_L.JPG", "a_R.JPG"),
        ("a", "a-left.tif", "a-RIGHT.png"),
        ("IMG", "IMG_l.png", "img_R.png"),
        ("01", "left01.jpg", "right01.jpg"),
        ("v1.2 é", "v1.2 é_L.png", "v1.2 é_R.png"),
        ("left_turn", "left_turn/left.png", "left_turn/right.png"),
        ("bright", "bright_left.png", "bright_right.png"),
        ("plant", "plantL.jpg", "plantR.jpg"),
        ("run/9", "run/infra1/9.png", "run/infra2/9.png"),
        ("rgb/rgb_00004", "rgb/Camera_0/rgb_00004.jpg", "rgb/Camera_1/rgb_00004.jpg"),
        ("image_back/3_back", "image_lcam_back/3_lcam_back.png", "image_rcam_back/3_rcam_back.png"),
    ],
)
def test_views_are_paired_as_data_sets_store_them(tmp_path, name, left, right):
    make(tmp_path, left, right)
    assert search(tmp_path) == ({name: [left, right]}, [])


def test_a_pair_at_the_top_takes_the_name_of_its_folder(tmp_path):
    make(tmp_path, "bike/left.png", "bike/right.png")
    assert list(search(tmp_path, "bike")[0]) == ["bike"]


def test_the_two_sides_may_be_given_as_two_folders(tmp_path):
    make(tmp_path, "image_2/a.png", "image_3/a.png")
    assert search(tmp_path, "image_2", "image_3")[0] == {"a": ["image_2/a.png", "image_3/a.png"]}


@pytest.mark.parametrize(
    "cameras", [("left", "right"), ("camera_00", "camera_02"), ("cam0", "cam1")]
)
def test_the_folders_of_cameras_outrank_im0_and_im1(tmp_path, cameras):
    make(tmp_path, *(f"desk/{camera}/im{index}.png" for camera in cameras for index in range(3)))
    expected = {f"desk/im{i}": [f"desk/{camera}/im{i}.png" for camera in cameras] for i in range(3)}
    assert search(tmp_path) == (expected, [])


def test_scenes_with_left_and_right_in_their_names_keep_their_own_views(tmp_path):
    scenes = "left_turn", "right_turn"
    make(tmp_path, *(f"{scene}/im{index}.png" for scene in scenes for index in (0, 1)))
    assert search(tmp_path)[0] == {s: [f"{s}/im0.png", f"{s}/im1.png"] for s in scenes}


def test_a_row_of_nine_views_is_one_pair(tmp_path):
    make(tmp_path, *(f"venus/im{index}.ppm" for index in range(9)))
    pairs, unpaired = search(tmp_path)
    assert pairs == {"venus": ["venus/im2.ppm", "venus/im6.ppm"]}
    assert len(unpaired) == 7


def test_pictures_without_one_clear_partner_are_reported(tmp_path):
    lonely = ["b_L.png", "c_L.png", "c_R.jpg", "c_R.tif", "d_R.png", "e.png"]
    make(tmp_path, "a_L.png", "a_R.png", "notes.txt", "._a_L.png", ".cache/x.png", *lonely)
    assert search(tmp_path) == ({"a": ["a_L.png", "a_R.png"]}, lonely)
    assert list(find_sources([tmp_path]).unpaired_notices()) == [
        f"Not paired in {tmp_path}: b_L.png, c_L.png, c_R.jpg, c_R.tif and 2 more"
    ]


def test_a_stereo_file_is_known_by_its_content(tmp_path):
    view = Image.new("RGB", (16, 16))
    view.save(tmp_path / "camera.jpg", "MPO", save_all=True, append_images=[view])
    view.save(tmp_path / "flat.jpg")
    assert search(tmp_path) == ({"camera": ["camera.jpg"]}, ["flat.jpg"])


def test_a_layout_makes_a_source_of_each_lone_picture(tmp_path):
    make(tmp_path, "a_L.png", "a_R.png", "b.mpo", "c.png")
    found = find_sources([tmp_path], layout="tb")
    assert {each.name: each.layout for each in found.sources} == {"a": None, "b": None, "c": "tb"}


def test_no_two_sources_share_a_name_in_any_case(tmp_path):
    views = [
        f"a{mark}.{suffix}" for mark in ("_L", "_R", "-left", "-right") for suffix in ("png", "jpg")
    ]
    make(tmp_path, "a.mpo", "a.jps", "a.mpo.jps", "A.pns", "a/im0.png", "a/im1.png", *views)
    pairs, unpaired = search(tmp_path)
    assert len({name.casefold() for name in pairs}) == 9
    assert pairs["a.left.jpg"] == ["a-left.jpg", "a-right.jpg"]
    assert not unpaired


def test_links_are_followed_but_not_in_circles(tmp_path):
    make(tmp_path, "store/left.png", "store/right.png", "set/out/a.mpo")
    (tmp_path / "set/scene").symlink_to(tmp_path / "store")
    (tmp_path / "store/back").symlink_to(tmp_path / "set")
    assert list(search(tmp_path, "set", ignore=tmp_path / "set/out")[0]) == ["scene"]


@pytest.mark.parametrize(
    ("root", "cause"), [("none", "No such file"), ("text", "no pictures"), ("flat", "--layout")]
)
def test_finding_nothing_is_an_error_that_says_why(tmp_path, root, cause):
    make(tmp_path, "text/a.txt", "flat/a.png")
    with pytest.raises(StereoCodecError, match=cause):
        search(tmp_path, root)
