import ast

from probfat import content
from tests.support import ROOT, copy_of_the_package, edit, python

DIGEST = "from probfat.content import package_digest; print(package_digest())"


def test_the_digest_follows_content_and_neither_place_nor_date(tmp_path):
    source = copy_of_the_package(tmp_path / "copy")
    (units := source / "probfat/units.py").write_bytes(units.read_bytes().replace(b"\n", b"\r\n"))
    seen = [python(DIGEST, source=source).stdout.strip()]
    assert seen == [content.package_digest()]
    for path, old, new in (("probfat/errors.py", "= 30", "= 31"), ("data/library/AF1410.toml", "=", " =")):
        edit(source / path, old, new)
        seen.append(python(DIGEST, source=source).stdout.strip())
    assert len(set(seen)) == 3


def test_a_process_whose_files_are_upgraded_passes_for_neither_release(tmp_path):
    source = copy_of_the_package(tmp_path / "copy")
    upgrade = f"import probfat; open({str(source / 'probfat/units.py')!r}, 'a').write('# new'); "
    assert len({python(script, source=source).stdout for script in (DIGEST, upgrade + DIGEST, DIGEST)}) == 3


def test_every_import_between_modules_is_found():
    for path in (ROOT / "probfat").rglob("*.py"):
        modules = set()
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{path}: kernels' keys do not follow relative imports"
                modules |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
            elif isinstance(node, ast.Import):
                modules |= {alias.name for alias in node.names}
        files = {f"{name[8:].replace('.', '/')}.py" for name in modules if name.startswith("probfat.")}
        assert {name for name in files if (ROOT / "probfat" / name).exists()} <= set(content._imported_by(path)), path
