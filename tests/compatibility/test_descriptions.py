"""A stored series is matched with its model by the words that describe it, so those must not change."""


def test_a_file_with_many_zeros_keeps_its_words(load):
    text = "sites = 2\nparameters = {J = 1, a = 0, b = 0, c = 0, brief = 0}\n"
    text += 'terms = [{operator = "J*S[0].S[1]"}, {operator = "(a+b+c+brief)*Sz[0]"}]'
    released = "(J*S[0].S[1]) + ((a+b+c+brief)*Sz[0]), with J = 1, a = 0, b = 0, c = 0, brief = 0, spin 1/2"
    assert load(text).description.hamiltonian == released
    assert "the other parameters 0" in load(f"brief = true\n{text}").description.hamiltonian
