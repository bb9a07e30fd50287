if vim.fn.has("nvim-0.11") == 0 then
  vim.notify_once("Balise needs Neovim 0.11 or later", vim.log.levels.ERROR)
  return
end

vim.lsp.enable("balise")

vim.api.nvim_create_autocmd("VimEnter", {
  group = vim.api.nvim_create_augroup("balise", {}),
  callback = function()
    if vim.fn.argc() == 0 or vim.fn.isdirectory(vim.api.nvim_buf_get_name(0)) == 1 then
      require("balise").start_in_project()
    end
  end,
})

vim.api.nvim_create_user_command("Balise", function(call)
  require("balise").run(call.args)
end, {
  nargs = 1,
  desc = "Prove, translate or model-check the current file",
  complete = function(typed)
    return require("balise").complete(typed)
  end,
})
