---@type vim.lsp.Config
return {
  cmd = { "balise", "lsp" },
  filetypes = { "b", "hll", "eventb", "astd" },
  root_markers = { "balise.toml", "bdp", ".git" },
  -- A view, such as a translation, lies outside every project, and belongs to the server that wrote it.
  reuse_client = function(client, config)
    return client.name == config.name and (config.root_dir == nil or config.root_dir == client.root_dir)
  end,
  settings = { balise = { proveOn = "change" } },
  handlers = {
    ["balise/obligationsChanged"] = function(_, file)
      require("balise.proofs").update(file)
    end,
    ["balise/verified"] = function() end,
    ["window/showDocument"] = function(_, request, context)
      return require("balise.views").show(request, context.client_id)
    end,
    ["workspace/codeLens/refresh"] = function()
      vim.lsp.codelens.refresh()
      return vim.NIL
    end,
  },
  capabilities = { workspace = { codeLens = { refreshSupport = true } } },
  on_attach = function(_, buffer)
    vim.lsp.inlay_hint.enable(true, { bufnr = buffer })
    vim.lsp.codelens.refresh({ bufnr = buffer })
  end,
}
